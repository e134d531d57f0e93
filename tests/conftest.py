import os

# As the command does, and before NumPy loads: the engine has its own threads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
