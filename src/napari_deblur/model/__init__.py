"""What a photo, a blur, noise and a tone curve are."""
