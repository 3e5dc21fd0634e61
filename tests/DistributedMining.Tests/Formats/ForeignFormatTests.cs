using System.Text;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Formats;

public class ForeignFormatTests
{
    [Theory]
    [InlineData("\u0089HDF\r\n\u001A\n\0\0\0", "HDF5")]
    [InlineData("%%MatrixMarket matrix coordinate real general\n2 2 1\n1 1 0.5\n", "Matrix Market")]
    [InlineData("ORC\n\u0003\0\0\0\u0012\u0004\0", "ORC")]
    [InlineData("Obj\u0001\u0004\u0016avro.schema{\"type\": \"record\"}", "Avro")]
    [InlineData("SQLite format 3\0\u0010\0", "SQLite")]
    [InlineData("\u0080\u0004\u0095 a long text in a pickle", "pickle")]
    [InlineData("%PDF-1.7\n1 0 obj\n", "PDF")]
    [InlineData("7z\u00BC\u00AF\u0027\u001C\0\u0004", "7z")]
    public void A_format_that_is_not_read_is_named(string bytes, string format) => Assert.All(["data", "data.csv", "data.json"], name =>
        Refusals.Says(() => Loaded.Bytes(Encoding.Latin1.GetBytes(bytes), name), format, "can't be read"));

    [Fact]
    public void What_only_begins_like_such_a_format_is_read()
    {
        Assert.Equal("ORCID:integer", Loaded.Text("ORCID\n1\n").Columns);
        Assert.Equal("<b>|1", Loaded.Text("<tag>,n\n<b>,1\n", "t.xls").Cells);
        // The length 640 is spelled as a pickle begins.
        Assert.Equal(640, Loaded.Bytes(SampleFiles.Vecs("<f4", new double[640]), "t.fvecs").Schema[0].Dimension);
    }

    [Theory]
    [InlineData("<html><body><table><tr><td>1</td></tr></table>", "an HTML page")]
    [InlineData("\r\n<!-- export -->\r\n<!DOCTYPE HTML>\n<TABLE>", "an HTML page")]
    [InlineData("<style>td { color: red }</style><div><table>", "an HTML page")]
    [InlineData("MIME-Version: 1.0\r\nX-Document-Type: Workbook\r\nContent-Type: multipart/related; boundary=\"x\"\r\n", "MHTML")]
    [InlineData("<?xml version=\"1.0\"?>\n<Workbook xmlns=\"urn:schemas-microsoft-com:office:spreadsheet\">", "Excel 2003 XML")]
    public void Markup_named_as_a_workbook_is_refused_as_what_it_is(string text, string format) =>
        Assert.All([Encoding.UTF8, Encoding.Unicode], encoding => Refusals.Says(
            () => Loaded.Bytes([.. encoding.GetPreamble(), .. encoding.GetBytes(text)], "statement.xls"), format, "save it as .xlsx"));

    [Fact]
    public void Pages_in_a_folder_stay_documents_but_orc_files_do_not()
    {
        using var scratch = new Scratch();
        scratch.Write("pages/a.html", "<html><table></table></html>");
        Assert.Equal("a.html|<html><table></table></html>", Loaded.Path(scratch["pages"]).Cells);
        Assert.Equal(1, Loaded.Path(scratch["pages/a.html"], new() { InputFormat = "lines" }).RowCount);
        scratch.Write("orc/part-0.snappy.orc", "ORC\0\0\0\0\0");
        Refusals.Says(() => Loaded.Path(scratch["orc"]), "an ORC file");
    }

    [Theory]
    [InlineData("mimetype", "content.xml", "OpenDocument")]
    [InlineData("[Content_Types].xml", "word/document.xml", "Office document")]
    [InlineData("model/data.pkl", "model/version", "PyTorch")]
    public void A_zip_archive_that_is_another_format_is_named(string first, string second, string format) =>
        Refusals.Says(() => Loaded.Bytes(PackedFiles.Zip((first, "x"), (second, "y")), "t.bin"), format);
}
