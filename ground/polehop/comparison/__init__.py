"""What `polehop compare` writes: tables and pictures of a study."""
