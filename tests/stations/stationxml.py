"""Small StationXML files for the station XX.A1."""


def _dates(start, end):
    return f'startDate="{start}"' + (f' endDate="{end}"' if end else "")


def channel(code="VHZ", start="2020-01-01", end="", *, types="", location="", rate=0.1, unit=""):
    inner = "".join(f"<Type>{name}</Type>" for name in types.split())
    inner += f"<SampleRate>{rate}</SampleRate>"
    if unit:
        inner += (
            "<Response><InstrumentSensitivity><Value>1</Value><InputUnits>"
            f"<Name>{unit}</Name></InputUnits></InstrumentSensitivity></Response>"
        )
    codes = f'code="{code}" locationCode="{location}"'
    return f"<Channel {codes} {_dates(start, end)}>{inner}</Channel>\n"


def station(*channels, start="2020-01-01", end="", code="A1"):
    return f'<Station code="{code}" {_dates(start, end)}>\n{"".join(channels)}</Station>\n'


def xml(*stations, created="2025-01-01T00:00:00Z"):
    return (
        f"<FDSNStationXML><Created>{created}</Created>"
        f'<Network code="XX">\n{"".join(stations)}</Network></FDSNStationXML>'
    )
