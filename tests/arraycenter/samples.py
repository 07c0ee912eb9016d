"""For each kind of table, a file that suits the `array` fixture and another that corrects it."""

from django.apps import apps

from arraycenter import history

SAMPLES = {
    "inventory": (
        "network,station,location,channel,name,latitude,start,heartbeat_s\n"
        "XX,C2,,,=Hill,46.123456789012344,1971-01-01,60\nXX,C2,00,SHZ,,46.5,1971-02-01,\n",
        "network,station,location,channel,sample_rate,start,group\n"
        "XX,C2,00,SHZ,40,1971-02-01,C\nXX,C2,00,SHN,40,1971-02-01,C\nXX,D1,,LHZ,1,,D\n",
    ),
    "tolerances": (
        "profile,quantity,low,high,unit,period_s\n=BB,damping,0.30000000000000004,0.8,,25\n",
        "profile,quantity,low,high\n=BB,damping,0.5,0.9\nSP,damping,0,1\n",
    ),
    "profiles": (
        "profile,schedule,mass_kg,motor_constant,amps_per_volt\n@SP,daily,10,0.1,1e-5\n",
        "profile,schedule\n@SP,weekly\nLP,daily\n",
    ),
    "limits": (
        "station,metric,low,high,samples\n,volts,-11,15,2\nA0,volts,12,,\nXX.B*,water,,0,\n",
        "station,metric,low,high\n,volts,10,15\n,heat,,40\n",
    ),
    "dataloggers": (
        "datalogger,channel,metric,per_count\nQ,VEP,volts,0.15\n",
        "datalogger,channel,metric,per_count\nQ,VEP,volts,0.2\nQ,VKI,heat,1\n",
    ),
    "status-words": (
        "metric,bit,flag\nword,0,door\n",
        "metric,bit,flag\nword,0,lid\nword,1,water\n",
    ),
    "status": (
        "time,station,volts (V),door\n1973-01-01 10:00,A0,12,true\n1973-01-01 10:01,A0,13,\n",
        "time,station,volts (mV),heat\n1973-01-01 10:01,A0,9,20\n1973-01-01 10:02,B1,9,21\n",
    ),
    "interruptions": (
        "station,system,channel,start,end,cause,note,provisional\n"
        'A0,,,1973-01-01T00:00:00.123456,,power,"=1+1\n\nb, ""c""",yes\n'
        "A0,LP,,1899-01-02,1899-01-03,,'=quoted,\nB1,,10.SHZ,1973-01-02 10:00:00.25,,,-5 °C,\n",
        "station,system,start,end\nA0,LP,1899-01-02,1899-01-04\nB1,,1973-02-01,1973-02-02\n",
    ),
    "calibrations": (
        "time,channel,program,sensitivity,unit,mass_position,mass_position_after,voided\n"
        "1973-01-01,XX.A0.10.SHZ,+TESP,20100.1,mV/um,,,\n1973-01-01,XX.A0..LHZ,,,,2,0.1,\n"
        "1973-01-02,XX.B1.10.SHZ,,30,mV/nm,,,\n",
        "time,channel,sensitivity,unit\n1973-01-01,XX.A0.10.SHZ,3,mV/nm\n"
        "1973-01-03,XX.B1.10.SHZ,20,mV/nm\n",
    ),
    "work-orders": (
        "number,opened,completed,station,channel,title,description,state,failure_type,due\n"
        '007,1973-01-01,1973-01-02,A0,10.SHZ,=SUM(A1),"one\r\n\ttwo _x000D_",,3,1973-01-09\n'
        "#8,1973-01-01,,,,- no title,#N/A,in progress,,\n",
        "number,opened,completed,title\n#8,1973-01-01,1973-01-05,Done\n,1973-01-06,,Fresh\n",
    ),
    "equipment": (
        "make,model,serial,station,location,start,end,status,note\n"
        'Geo,HS-10,0012,A0,00,1970-01-01,1971-01-01,,"@a\nb"\nGeo,HS-10,0012,B1,vault,1971-01-01,,,\n'
        ",Amp,=7,,,,,in repair,\nGeo,Box,unknown,A0,,1970-01-01,1971-01-01,,\n",
        "make,model,serial,station,start,end\nGeo,HS-10,0012,B1,1971-01-01,1972-01-01\n"
        "Geo,HS-10,0012,A0,1972-01-01,\nTel,Amp,=7,A0,1972-01-01,\n",
    ),
    "routines": (
        "title,station,group,first_due,every,interval,active,description\n"
        '=Check,A0,,1973-01-01,500,years,yes,"a\nb"\nMow,,B ring,2100-01-01,2,weeks,no,\n',
        "title,group,first_due,every,interval\nMow,B ring,2100-01-01,3,weeks\n"
        "Paint,,1973-01-01,500,years\n",
    ),
    "report-fields": (
        "name,metric,unit\nBattery,volts,V\n",
        "name,metric,unit\nBattery,volts,mV\nVault,heat,\n",
    ),
    "code-rules": (
        "recorded,network\n.*.*.*,XX\n",
        "recorded,network,location\n.*.*.*,YY,\nXX.A0.01.*,,--\n",
    ),
    "gcf-streams": ("stream,station\n6018Z2,A0\n", "stream,station\n6018Z2,B1\n6019*,A0\n"),
    "events": (
        "identifier,time,latitude,longitude,magnitude,region\n"
        "=e1,1973-01-01T00:00:00.123456,1.5,-2.5,6.1,-Fiji\n",
        "identifier,time,latitude,longitude\n=e1,1973-01-01,1,2\ne2,1973-01-02,3,4\n",
    ),
    "deployments": (
        "station,start,end\nA0,1973-01-01,1973-06-01\n",
        "network,station,start,end,latitude,longitude\nXX,A0,1973-01-01,1973-07-01,,\n"
        "XX,OBS2,1973-01-01,,1,2\n",
    ),
    "visits": (
        "station,reporting,next_visit,battery_days\nA0,offline,2100-01-01,300.5\n",
        "station,battery_days\nA0,200\nB1,100\n",
    ),
}
_PACKAGES = ("stations", "monitoring", "calibrations", "quality", "maintenance", "seafloor")
# When a message came, and how far the summaries have got, are no records.
_PASSING = ("arrived", "arrived_before", "unrolled")


def records():
    """Everything that the packages above the core hold."""
    return {
        model._meta.label: sorted(map(_plain, model._base_manager.all()), key=str)
        for package in _PACKAGES
        for model in apps.get_app_config(package).get_models()
    }


def _plain(record):
    values = history.snapshot(record) | {"pk": record.pk}
    return {name: value for name, value in values.items() if name not in _PASSING}
