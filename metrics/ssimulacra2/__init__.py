"""SSIMULACRA 2.1 (Jon Sneyers, Cloudinary, 2023), as the repository cloudinary/ssimulacra2 defines it."""
