using System.IO.Compression;
using System.Security;
using System.Text;

namespace DistributedMining.Tests.Formats;

/// <summary>Writes the binary formats that the product only reads, straight from their specifications.</summary>
internal static class SampleFiles
{
    public static byte[] Npy(string type, string shape, IEnumerable<double> values, bool fortran = false, byte version = 1)
    {
        byte[] header = Encoding.ASCII.GetBytes($"{{'descr': '{type}', 'fortran_order': {fortran}, 'shape': ({shape}), }}   \n");
        byte[] length = BitConverter.GetBytes(header.Length)[..(version == 1 ? 2 : 4)];
        return [0x93, .. "NUMPY"u8, version, 0, .. length, .. header, .. values.SelectMany(value => Number(type, value))];
    }

    public static byte[] Vecs(string type, params double[][] rows) =>
        [.. rows.SelectMany(row => BitConverter.GetBytes(row.Length).Concat(row.SelectMany(value => Number(type, value))))];

    public static byte[] Workbook(params (string Name, object[][] Rows)[] sheets)
    {
        const string Main = "http://schemas.openxmlformats.org/spreadsheetml/2006/main";
        const string Links = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
        var bytes = new MemoryStream();
        using (var zip = new ZipArchive(bytes, ZipArchiveMode.Create))
        {
            Add("xl/workbook.xml", $"<workbook xmlns='{Main}' xmlns:r='{Links}'><sheets>"
                + string.Concat(sheets.Select((sheet, i) => $"<sheet name='{sheet.Name}' sheetId='{i + 1}' r:id='s{i}'/>"))
                    + "</sheets></workbook>");
            Add("xl/_rels/workbook.xml.rels", "<Relationships xmlns='http://schemas.openxmlformats.org/package/2006/relationships'>"
                + string.Concat(
                    sheets.Select((_, i) => $"<Relationship Id='s{i}' Type='{Links}/worksheet' Target='worksheets/sheet{i}.xml'/>"))
                + $"<Relationship Id='f' Type='{Links}/styles' Target='styles.xml'/></Relationships>");
            Add("xl/styles.xml",
                $"<styleSheet xmlns='{Main}'><cellXfs><xf numFmtId='0'/><xf numFmtId='22' applyNumberFormat='1'/></cellXfs></styleSheet>");
            for (int i = 0; i < sheets.Length; i++)
            {
                IEnumerable<string> rows = sheets[i].Rows.Select((row, index) =>
                    $"<row r='{index + 1}'>{string.Concat(row.Select((value, at) => Cell($"{(char)('A' + at)}{index + 1}", value)))}</row>");
                Add($"xl/worksheets/sheet{i}.xml", $"<worksheet xmlns='{Main}'><sheetData>{string.Concat(rows)}</sheetData></worksheet>");
            }

            void Add(string name, string xml)
            {
                using Stream entry = zip.CreateEntry(name, CompressionLevel.NoCompression).Open();
                entry.Write(Encoding.UTF8.GetBytes(xml));
            }
        }

        return bytes.ToArray();
    }

    private static string Cell(string place, object value) => value switch
    {
        null => "",
        string text => $"<c r='{place}' t='inlineStr'><is><t>{SecurityElement.Escape(text)}</t></is></c>",
        bool truth => $"<c r='{place}' t='b'><v>{(truth ? 1 : 0)}</v></c>",
        DateOnly date => Cell(place, date.ToDateTime(default)),
        DateTime time => $"<c r='{place}' s='1'><v>{Loaded.Show(time.ToOADate())}</v></c>",
        _ => $"<c r='{place}'><v>{Loaded.Show(value)}</v></c>",
    };

    private static IEnumerable<byte> Number(string type, double value)
    {
        byte[] bytes = type[1..] switch
        {
            "f2" => BitConverter.GetBytes((Half)value),
            "f4" => BitConverter.GetBytes((float)value),
            "f8" => BitConverter.GetBytes(value),
            "f16" => [.. BitConverter.GetBytes((ulong)Math.ScaleB(value, 63 - Math.ILogB(value))), .. BitConverter.GetBytes(
                16383L + Math.ILogB(value))],
            _ => BitConverter.GetBytes((long)value)[..(type[2] - '0')],
        };
        return type[0] == '>' ? bytes.Reverse() : bytes;
    }
}
