import pandas as pd


def prepare(folder, shared_data):
    sites = pd.DataFrame({"station": ["0214"], "lon": [121.0], "lat": [24.0]})
    sites.to_excel(folder / "sites.xlsx", index=False)
