import folium


def survey_map(*a):
    return folium.Map(tiles=None)


locate_map = track_map = plan_map = survey_map
