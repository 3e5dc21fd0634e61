namespace DistributedMining.Tests.Formats;

public class JsonTests
{
    [Theory]
    [InlineData("{'a':1}\n{'b':'x','a':2.5}\n\n{}\n", "a:double b:text", "1|~ / 2.5|x / ~|~")]
    [InlineData("[{'a':1},\n {'a':null}]", "a:integer", "1 / ~")]
    [InlineData("[\n  {\n    'a': '}]'\n  }\n]\n", "a:text", "}]")]
    [InlineData("{\n 'a': 1\n}\n{\n 'a': 2\n}\n", "a:integer", "1 / 2")]
    [InlineData("[{'m': {\n  'a b': [\n 1, 'x y']\n}}]", "m:json", "{'a b':[1,'x y']}")]
    [InlineData("{'a':1}{'a':2}", "a:integer", "1 / 2")]
    [InlineData("[1,2]\n[3,4]\n", "value:vector", "[1 2] / [3 4]")]
    [InlineData("[[1,2],[3,4]]", "value:vector", "[1 2] / [3 4]")]
    [InlineData("['x','y']", "value:text", "x / y")]
    [InlineData("{'a':'007','b':'true','c':'','d':'2024-01-31'}", "a:text b:text c:text d:date", "007|true||2024-01-31")]
    [InlineData("{'m': {'url': 'u', 'n':  1.50}, 'l': ['x']}", "m:json l:json", "{'url': 'u', 'n':  1.50}|['x']")]
    [InlineData("{'v':[1,2]}\n{'v':[1,2,3]}\n{'v':[]}", "v:json", "[1,2] / [1,2,3] / []")]
    [InlineData("{'v':[9007199254740993]}", "v:json", "[9007199254740993]")]
    [InlineData("{'a':'x'}\n{'a':{'b':1}}\n{'a':2}", "a:json", "'x' / {'b':1} / 2")]
    [InlineData("{'a':1}\n{'a':'x'}", "a:text", "1 / x")]
    [InlineData("{'a':1}\n{'a':'n/a'}\n{'a':''}", "a:integer", "1 / ~ / ~")]
    [InlineData("{'a':NaN,'b':[-Infinity,1],'c':{'d':NaN,'NaN':1}}", "a:double b:vector c:json", "NaN|[-Infinity 1]|{'d':'NaN','NaN':1}")]
    [InlineData("{'a':'\\u00e9\\ud83d\\ude00\\ud83d\\/\\t'}", "a:text", "é😀\uFFFD/\t")]
    [InlineData("{'id':1,'ID':2}\n{'Id':3}", "id:integer ID_1:integer", "1|2 / 3|~")]
    public void Records_become_rows(string json, string columns, string cells)
    {
        Loaded table = Loaded.Text(json.Replace('\'', '"'), "t.json");
        Assert.Equal((columns, cells.Replace('\'', '"')), (table.Columns, table.Cells));
    }

    [Theory]
    [InlineData("{'a':1}\n{'a':}\n", "line 2: the JSON is not valid at byte 6")]
    [InlineData("{'a':1\n{'a':2}\n", "line 1: the JSON is not valid")]
    [InlineData("{'a':1}\r\n[2]\r\n", "line 2: the record is not a JSON object")]
    [InlineData("{'a':1}\n{'a':'cut sh", "line 2: the JSON is not valid")]
    [InlineData("[\n{'a':1},\n{\n'a':?}\n]", "line 4: the JSON is not valid")]
    [InlineData("[{'a':1},\n{'a':2}", "line 2: the file ends before its array does")]
    [InlineData("[", "the file ends before its array does")]
    [InlineData("{'a':[NaN.5]}", "line 1: the JSON is not valid")]
    [InlineData("[]", "the input is empty")]
    public void Bad_JSON_is_an_error_with_its_line(string json, string message) => Assert.Contains(
        message, Assert.Throws<MiningException>(() => Loaded.Text(json.Replace('\'', '"'), "t.json")).Message, StringComparison.Ordinal);

    [Theory]
    [InlineData("[", ",", "]")]
    [InlineData("[\n", ",\n", "\n]\n")]
    [InlineData("", "\r\n", "")]
    public void A_large_file_is_cut_between_records(string start, string between, string end)
    {
        string Words(int row) => new string('}', row % 7) + "\"]\\" + new string('x', row % 50);
        IEnumerable<string> records = Enumerable.Range(0, 50_000)
            .Select(row => System.Text.Json.JsonSerializer.Serialize(new { row, text = Words(row) }));
        Loaded table = Loaded.Text(start + string.Join(between, records) + end, "no ending");
        Assert.True(table.Batches.Count > 2);
        Assert.True(
            table.Rows.Select((values, row) => (long)values[0] == row && (string)values[1] == Words(row)).Count(same => same) == 50_000);
    }
}
