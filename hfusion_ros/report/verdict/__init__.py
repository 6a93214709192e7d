"""Whether the tracks of a run can be trusted: what is gathered as it goes, and what follows from that."""
