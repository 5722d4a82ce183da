"""The parts of the node `ergodic_controller`. Each lives from a configure to its cleanup."""
