"""Equipment by make, model and serial number, and where each unit was when."""
