"""Online covering integer programs: decide what to buy as each demand arrives."""
