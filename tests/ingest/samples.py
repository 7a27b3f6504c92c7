"""Small invented files in each format, and a way to read any bytes as a kind."""

import io

import xlsxwriter

from yearclass.ingest.reader import read_rows
from yearclass.ingest.source import Source


def read(content, kind="landings", **settings):
    content = content.encode() if isinstance(content, str) else content
    return read_rows(content, "file", Source(kind=kind, path="file", **settings))


def values(content, *columns, kind="landings", **settings):
    """One column as a list, or several as a list of rows."""
    frame = read(content, kind, **settings).frame
    return frame.select(columns).rows() if len(columns) > 1 else frame[columns[0]].to_list()


def workbook(edit=None, **sheets):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"default_date_format": "dd/mm/yy"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for index, row in enumerate(rows):
                sheet.write_row(index, 0, row)
        if edit:
            edit(sheet)
    return content.getvalue()


def placed(cells):
    """A line with each text starting at its position, from 1."""
    line = ""
    for start, text in cells.items():
        line = line.ljust(start - 1) + text
    return line + "\n"


STATLANT_21A_BARE = """Countries: All Countries,,,,
Divisions: 3L /  3N,,,,
,,,,
Extraction Date: 2019-05-31,,,,
,,,,
2001,3L,Atlantic Cod,COD,1500
2001,3L,Atlantic Mackerel,MAC,20
2002,3N,Atlantic Cod,COD,700
"""
STATLANT_21A = """Year,Country,Division,Species Name,Metric Tonnes
2001,CANADA NEWFOUNDLAND - CAN-N,3L,ATLANTIC COD - COD,1500
2001,CANADA MARITIMES - CAN-M,3L,ATLANTIC MACKEREL - MAC,20
2002,PORTUGAL - E/PRT,3N,ATLANTIC COD - COD,700
"""
STATLANT_21B = """Year,Country,GearCode,Tonnage,MainSpecies,Divcode,Code,Effort,Month_NK,\
Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec,DateCreated
2001,3,12,2,1,32,1,1,0,0,0,0,0,0,900,0,0,0,0,0,0,2003-01-15
2001,3,12,2,1,32,101,1,7,0,0,0,0,0,1200,0,0,0,0,0,30,2003-01-15
2001,27,59,1,31,44,204,9,0,0,0,0,0,0,0,0,0,0,0,0,0,2003-01-15
"""
ZIFF = """nbpc,date_deb,opano,div,engin,cod_esp,un_mes,pd_deb,pds_vif,date_cap,region
101,2021-01-02,4Tf,4t,41,250,P,2715,1231.5,2020-12-31,G
102,2021-07-15,XXX,XXX,31,250,K,25000,25000,,N
103,2021-08-20,4Rc,4R,59,100,K,100,120,0,L
"""
DFODATA_FISH = """sample.id,date,year,month,day,nafo.sub,nafo,gear,source,prov,wcatch,id,\
length.fresh,length.frozen,weight,sex,matur,wgonad,agef
17,2020-06-17,2020,6,17,4TF,4T,GNS,port,QC,2600,1,0.335,0.33,410.5,F,5,48.5,4
17,2020-06-17,2020,6,17,4TF,4T,GNS,port,QC,2600,2,NA,0.275,230,M,2,1.5,2
"""
_SAMPLE = {
    1: "4",
    2: " 250",
    6: "012",
    9: "4",
    12: "14",
    14: "06",
    16: "2020",
    20: "4TF",
    44: "GNS",
}
DFO_LENGTHS = (
    placed(_SAMPLE | {57: "  2600", 63: "    45", 79: "2", 80: "2", 84: "000017"})
    + placed({1: "5", 8: "330", 11: " 12"})
    + placed({1: "5", 8: "335", 11: "121"})
    + placed(_SAMPLE | {20: "4Vn", 79: "2", 80: "2", 84: "000018"})
    + placed({1: "5", 8: "290", 11: "  4"})
)
DFO_MACKEREL = placed(
    {1: "4TF", 4: "012", 7: "2020", 11: "06", 13: "14", 25: "GNS", 29: "   1", 33: "335"}
    | {36: " 410.5", 42: "F", 43: "5", 44: " 48.25", 53: " 4", 55: "000017"}
)
DFO_COD = placed(
    {8: "3Psa", 12: "02", 14: "11", 16: "2019", 22: "LLS", 36: "  7", 40: " 62", 45: "M"}
    | {46: " 6", 48: "000231"}
)
