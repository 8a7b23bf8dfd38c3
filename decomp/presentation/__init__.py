"""Results for the eye: reports, pictures, notebook displays and sentences."""
