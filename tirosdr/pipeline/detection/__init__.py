"""Finding signals in samples, and what else can be told from them before anything is decoded."""
