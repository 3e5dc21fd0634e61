using System.Text;
using DistributedMining.Core.Tables;
using DistributedMining.Formats;

namespace DistributedMining.Tests.Formats;

public class JsonTableTests
{
    [Theory]
    [InlineData("{'a':{'0':1,'1':2,'2':3},'b':{'0':'x','1':'y','2':null}}")]
    [InlineData("{'0':{'a':1,'b':'x'},'1':{'a':2,'b':'y'},'2':{'a':3}}")]
    [InlineData("{'columns':['a','b'],'index':[0,1,2],'data':[[1,'x'],[2,'y'],[3,null]]}")]
    [InlineData("{'columns':[{'name':'a','type':'int'},{'name':'b'}],'rows':[[1,'x'],[2,'y'],[3,null]],'elapsed':2}")]
    [InlineData("{'schema':{'pandas_version':'1.4.0'},'data':[{'index':0,'a':1,'b':'x'},{'index':1,'a':2,'b':'y'},{'index':2,'a':3}]}")]
    [InlineData("{'a':[1,2,3],'b':['x','y',null]}\n")]
    [InlineData("{\r\n 'a': [\r\n 1, 2, 3],\r\n 'b': ['x', 'y', null]\r\n}\r\n")]
    [InlineData("{'count':3,'next':null,'results':[{'a':1,'b':'x'},{'a':2,'b':'y'},{'a':3}]}")]
    [InlineData("{'status':'ok','totalResults':3,'errors':[],'articles':[{'a':1,'b':'x'},\n{'a':2,'b':'y'},\n{'a':3}]}")]
    [InlineData("{'station':'Oslo','data':[{'a':1,'b':'x'},{'a':2,'b':'y'},{'a':3}]}")]
    [InlineData("{'data':{'users':[{'a':1,'b':'x'},{'a':2,'b':'y'},{'a':3}]},'meta':{'page':1}}")]
    [InlineData("{'ok':true,'data':{'a':[1,2,3],'b':['x','y',null]}}")]
    public void An_object_that_holds_a_table_gives_its_rows(string json)
    {
        Loaded table = Read(json);
        Assert.Equal(("a:integer b:text", "1|x / 2|y / 3|~"), (table.Columns, table.Cells));
        Assert.True(table.Report.IsRemarkable);
        Assert.Contains("a table in one JSON object", table.Report.Guesses, StringComparison.Ordinal);
        Assert.Empty(table.Warnings);
    }

    [Theory]
    [InlineData("{'a':{'4':1,'7':NaN}}", "index:integer a:double", "4|1 / 7|NaN")]
    [InlineData("{'a':{'p':1,'q':2},'b':{'p':'x','q':'y'}}", "index:text a:integer b:text", "p|1|x / q|2|y")]
    [InlineData("{'p':{'a':1,'b':'x'},'q':{'a':2,'b':'y'}}", "index:text a:integer b:text", "p|1|x / q|2|y")]
    [InlineData("{'2024-01-01':{'a':1},'2024-01-02':{'a':2}}", "index:date a:integer", "2024-01-01|1 / 2024-01-02|2")]
    [InlineData("{'columns':[0,1],'index':['p'],'data':[[[1,2],3]]}", "index:text 0:vector 1:integer", "p|[1 2]|3")]
    [InlineData("{'0':1.5,'1':2.5}", "value:double", "1.5 / 2.5")]
    [InlineData("[[1,'x'],[2,null]]", "column0:integer column1:text", "1|x / 2|~")]
    public void Labels_of_rows_are_kept_unless_they_only_count(string json, string columns, string cells)
    {
        Loaded table = Read(json);
        Assert.Equal((columns, cells), (table.Columns, table.Cells));
        Assert.Empty(table.Warnings);
    }

    [Theory]
    [InlineData("{'name':'Ann','age':30}")]
    [InlineData("{'name':'Ann','pets':[{'kind':'cat'},{'kind':'dog'}]}")]
    [InlineData("{'id':7,'results':[{'a':1},{'a':2}]}")]
    [InlineData("{'url':'u','account':'x','comments':[{'a':1},{'a':2}]}")]
    [InlineData("{'embedding':[1,2,3]}")]
    [InlineData("{'tags':['x','y'],'scores':[1,2,3]}")]
    [InlineData("{'user':{'name':'Ann'},'settings':{'theme':'dark'}}")]
    [InlineData("{'users':[{'a':1},{'a':2}],'orders':[{'b':1},{'b':2}]}")]
    [InlineData("{'messages':[{'role':'user','content':'hi'},{'role':'assistant','content':'hello'}]}")]
    public void A_record_stays_one_row(string json)
    {
        Loaded table = Read(json);
        Assert.Equal((1, false), (table.RowCount, table.Report.IsRemarkable));
    }

    [Fact]
    public void JSON_lines_and_datasets_of_records_keep_an_object_whole()
    {
        const string Json = """{"a":[1,2,3],"b":[4,5,6]}""", Whole = "[1 2 3]|[4 5 6]";
        Assert.Equal(Whole, Loaded.Text(Json, "t.jsonl").Cells);
        Assert.Equal(Whole, Loaded.Text(Json, "t.json", new() { InputFormat = "jsonl" }).Cells);
        Assert.Equal($"{Whole} / {Whole}", Loaded.Text($"{Json}\n{Json}", "t.json").Cells);
        var target = new Schema([new("a", ColumnType.Vector, 3), new("b", ColumnType.Vector, 3)]);
        Assert.Equal(Whole, Loaded.From([Loaded.File("t.json", Json)], target: target).Cells);
    }

    [Fact]
    public void What_is_left_out_or_doubtful_is_told()
    {
        Assert.Contains("'count' 'next' left out", Read("{'count':1,'next':2,'rows':[{'a':1}]}").Report.Guesses, StringComparison.Ordinal);
        Loaded table = Read("{'a':{'p':1,'q':2,'r':3},'b':{'p':4,'q':5,'r':6}}");
        Assert.Equal("p|1|4 / q|2|5 / r|3|6", table.Cells);
        Assert.Contains("for each row or for each column", Assert.Single(table.Warnings), StringComparison.Ordinal);
    }

    [Theory, InlineData(false), InlineData(true)]
    public void A_large_table_is_cut_into_chunks(bool isPipe)
    {
        IEnumerable<int> rows = Enumerable.Range(0, 100_000);
        string cells = string.Join(",", rows.Select(row => $"\"{row}\":{2 * row}"));
        byte[] json = Encoding.UTF8.GetBytes($"{{\"first\":{{{cells}}},\"second\":{{{cells}}}}}\n");
        SourceFile file = Loaded.File("no ending", json);
        Loaded table = Loaded.From([isPipe ? file with { IsPipe = true, Length = null } : file]);
        Assert.True(table.Batches.Count > 1);
        Assert.Equal(rows.Select(row => (object)(2L * row)), table["second"]);
    }

    private static Loaded Read(string json) => Loaded.Text(json.Replace('\'', '"'), "t.json");
}
