"""What can be analysed: images, detections and problem files, each a frame at a time."""
