"""Set packing by column generation; knows nothing of images or poses."""
