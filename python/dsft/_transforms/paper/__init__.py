"""The methods of Merhi, Zhang, Iwen and Christlieb: their parameters, and users' own back-ends."""
