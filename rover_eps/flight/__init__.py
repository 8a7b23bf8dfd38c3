"""A multirotor's battery and its loads, after Hogge et al. (2023), NASA/TM-20230012868."""
