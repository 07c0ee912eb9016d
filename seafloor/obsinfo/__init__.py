"""Reading the information files of obsinfo. Nothing here imports Django."""
