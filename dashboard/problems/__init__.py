"""Problems: all that needs a person, with one cause as one problem."""
