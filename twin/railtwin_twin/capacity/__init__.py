"""What a line can carry: least headways, and occupancy as in UIC 406."""
