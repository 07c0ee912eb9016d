"""The pages of work orders, equipment, routines and station visits."""
