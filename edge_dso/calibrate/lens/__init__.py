"""The lens model, from views of a printed board. Only this step needs OpenCV."""
