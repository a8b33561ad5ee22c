import os

# Tests already run one to a core, and more threads than cores only wait for each other.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import cv2

cv2.setNumThreads(1)
