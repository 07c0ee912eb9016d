"""The endpoints of work orders, equipment, routines and station visits."""
