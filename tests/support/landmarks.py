"""Capes in the Argentina pass."""

import numpy as np

LANDMARKS = {
    "Punta Rasa": (-36.29, -56.78, 652.0, 446.7),
    "Colonia del Sacramento": (-34.47, -57.85, 719.6, 461.0),
    "Punta Lavapié": (-37.15, -73.58, 676.2, 892.9),
    "Punta Curaumilla": (-33.10, -71.74, 814.8, 835.2),
    "Punta Lengua de Vaca": (-30.24, -71.63, 913.3, 821.0),
    "Punta Tetas": (-23.52, -70.63, 1139.8, 754.5),
    "Punta Angamos": (-23.02, -70.52, 1156.4, 750.4),
}
"""Latitude, longitude, line and pixel. Model-labelled on enlargements of video A with no map on them."""


def landmark_errors(ground):
    latitude, longitude, line, pixel = np.array([*LANDMARKS.values()]).T
    return np.hypot(*np.subtract(ground.find(latitude, longitude), [line, pixel]))
