"""M/G/1 processor sharing, after Yashkov (1983) and Egorova and Zwart (2006)."""
