using System.Text;
using DistributedMining.Formats.Reading;

namespace DistributedMining.Tests.Formats;

public class DelimitedTests
{
    [Theory]
    [InlineData("c0\nv0\na;b\n", "c0:text", "v0 / a;b")]
    [InlineData("name\nSmith, John\nDoe, Jane\n", "name:text", "Smith, John / Doe, Jane")]
    [InlineData("full name\nJohn Smith\nJane Doe\n", "full name:text", "John Smith / Jane Doe")]
    [InlineData("value\n1,5\n2,25\n", "value:double", "1.5 / 2.25")]
    [InlineData("start time\n2024-01-01 10:00\n2024-01-02 11:00\n", "start time:timestamp", "2024-01-01 10:00:00 / 2024-01-02 11:00:00")]
    [InlineData("1,5;2,5\n3,5;4\n", "column0:double column1:double", "1.5|2.5 / 3.5|4")]
    [InlineData("1,a|b\n2,c|d\n", "column0:integer column1:text", "1|a|b / 2|c|d")]
    [InlineData("   1.5   2\n  10.5  20 \n", "column0:double column1:integer", "1.5|2 / 10.5|20")]
    [InlineData("# x y\n1 2\n3 4\n", "x:integer y:integer", "1|2 / 3|4")]
    [InlineData("# x,y\n1,2\n3,4\n", "x:integer y:integer", "1|2 / 3|4")]
    [InlineData("# made today, by us\n# second line\nx,y\n1,2\n", "x:integer y:integer", "1|2")]
    [InlineData("#,name\n1,a\n2,b\n", "#:integer name:text", "1|a / 2|b")]
    [InlineData("#id,name\n1,a\n2,b\n", "#id:integer name:text", "1|a / 2|b")]
    [InlineData("#ff0000,1\n#00ff00,2\n#0000ff,3\n", "column0:text column1:integer", "#ff0000|1 / #00ff00|2 / #0000ff|3")]
    [InlineData("color,n\n#fff,1\n#000,2\n", "color:text n:integer", "#fff|1 / #000|2")]
    [InlineData("Exported,2024-01-01\nBy,Ann\n\na,b,c\n1,2,3\n4,5,6\n", "a:integer b:integer c:integer", "1|2|3 / 4|5|6")]
    [InlineData("Sales report,\n,\nname,city\nAnn,Oslo\n", "name:text city:text", "Ann|Oslo")]
    [InlineData(",name\nfoo,bar\nx,y\n", "column0:text name:text", "foo|bar / x|y")]
    [InlineData(",a,b\nx,y,none yet\np,q,1\n", "column0:text a:text b:text", "x|y|none yet / p|q|1")]
    [InlineData("a,,\nx,y,z\np,q,r\n", "x:text y:text z:text", "p|q|r")]
    [InlineData(",0,1\n0,5,6\n1,7,8\n", "column0:integer 0:integer 1:integer", "0|5|6 / 1|7|8")]
    [InlineData("0,1,2\n0.5,0.25,1.5\n", "0:double 1:double 2:double", "0.5|0.25|1.5")]
    [InlineData("0,1,2\n3,4,5\n", "column0:integer column1:integer column2:integer", "0|1|2 / 3|4|5")]
    [InlineData("country,2019,2020\nPeru,5,6\n", "country:text 2019:integer 2020:integer", "Peru|5|6")]
    [InlineData("country,2019\nPeru,5\nChad,7\nMali,9\n", "country:text 2019:integer", "Peru|5 / Chad|7 / Mali|9")]
    [InlineData("place,1/22/20,1/23/20\nPeru,5,6\n", "place:text 1/22/20:integer 1/23/20:integer", "Peru|5|6")]
    [InlineData("Ann,30\nBo,41\n", "column0:text column1:integer", "Ann|30 / Bo|41")]
    [InlineData("a,b\nr1,1,2\nr2,3,4\n", "column0:text a:integer b:integer", "r1|1|2 / r2|3|4")]
    [InlineData("a,b\n1,2,\n3,4,\n", "a:integer b:integer", "1|2 / 3|4")]
    [InlineData("a,b,\n1,2\n3,4,\n", "a:integer b:integer", "1|2 / 3|4")]
    [InlineData("a,A,,a_1\n1,2,3,4\n", "a:integer A_2:integer column2:integer a_1:integer", "1|2|3|4")]
    [InlineData("a,b\n", "a:text b:text", "")]
    [InlineData("a,b\n1,2\n\u001a", "a:integer b:integer", "1|2")]
    [InlineData("a,b\n5\" nail,\"x\"\n\"Hi\" she said,y\n", "a:text b:text", "5\" nail|x / \"Hi\" she said|y")]
    [InlineData("a,b\n\"say \\\"hi\\\", ok\",1\n", "a:text b:integer", "say \"hi\", ok|1")]
    [InlineData("a,b\n\"C:\\dir\\\",1\n", "a:text b:integer", "C:\\dir\\|1")]
    [InlineData("a\tb\n\"open\t1\nshut\t2\n", "a:text b:integer", "\"open|1 / shut|2")]
    [InlineData("a,b\n\"\",1\n,2\n\" x \",3\nNULL,4\n\"NULL\",5\n", "a:text b:integer", "|1 / ~|2 /  x |3 / ~|4 / NULL|5")]
    [InlineData("\"a\",\"b\"\n\"x\",1\nNA,NA\n\"NA\",2\n", "a:text b:integer", "x|1 / ~|~ / NA|2")]
    [InlineData("\"a\",\"b\"\n\"\",\"1\"\n\"x\",\"\"\n", "a:text b:integer", "~|1 / x|~")]
    [InlineData("\"two\nlines\",b\n1,2\n", "two lines:integer b:integer", "1|2")]
    [InlineData("YORF\tNAME\tGWEIGHT\tx\ty\nEWEIGHT\t\t\t1\t1\ng1\tn\t1\t.5\n", "YORF:text NAME:text _GWEIGHT:integer x:double y:text",
        "g1|n|1|0.5|~")]
    [InlineData("Title\n\nID;x\nEWEIGHT;1\ng1;2\n", "ID:text x:integer", "g1|2")]
    public void The_layout_is_guessed(string text, string columns, string cells)
    {
        Loaded table = Loaded.Text(text);
        Assert.Equal((columns, cells), (table.Columns, table.Cells));
    }

    [Fact]
    public void Flags_overrule_the_guesses()
    {
        Assert.Equal("a|b / c|d", Loaded.Text("a,b\nc,d\n", options: new() { Header = false }).Cells);
        Assert.Equal("1:integer 2:integer", Loaded.Text("1,2\n3,4\n", options: new() { Header = true }).Columns);
        Assert.Equal("3|4", Loaded.Text("x,y\r\n\r\na,b\r\n3,4\r\n", options: new() { Skip = 2 }).Cells);
        Assert.Equal("1|x:y", Loaded.Text("a::b\n1::x:y\n", options: new() { Delimiter = "::" }).Cells);
        Assert.Equal("1,2", Loaded.Text("a,b\n1,2\n", options: new() { Delimiter = "none", Decimal = '.' }).Cells);
        Assert.Equal("\"x|1", Loaded.Text("a,b\n\"x,1\n", options: new() { NoQuotes = true }).Cells);
        Assert.Equal("1|2 / 3|~", Loaded.Text("a,b\n1,2\n3\n", options: new() { PadRows = true }).Cells);
        Assert.Equal("~|~ / 1|NULL", Loaded.Text("a,b\n-999,-999\n1,NULL\n", options: new() { Nulls = ["-999"] }).Cells);
        Assert.Equal("a,b /  1,\"2", Loaded.Text("a,b\n 1,\"2\n", options: new() { InputFormat = "lines" }).Cells);
    }

    [Fact]
    public void Prose_is_read_a_line_to_a_row()
    {
        Loaded table = Loaded.Text("It was a dark night.\nRain fell, and fell, and fell.\n\"Stop, she said.\n", "story.txt");
        Assert.Equal(("text:text", 3), (table.Columns, table.RowCount));
    }

    [Fact]
    public void The_guesses_are_said_in_one_line() => Assert.Equal(
        "t.csv: semicolon-separated, 1 title row skipped, a header, utf-8, "
        + "decimal commas in 'x', day-first dates in 'on', 1 blank row skipped",
        Loaded.Text("Report\n\nx;on\n1,5;31/01/2024\n\n2;01/02/2024\n\n").Report.Guesses);

    [Theory]
    [InlineData("a,b\n1,2\n3,\"x\n4,5\n", "line 3: a quote opens and never closes")]
    [InlineData("a,b\n1,\"x\n2,\"y\"\n", "line 2: a quote opens and never closes")]
    [InlineData("a,b\r\n\"x\r\ny\",2\r\n3,4,5\r\n", "line 4: the row has 3 fields instead of 2")]
    [InlineData("a,b,c\r1,2,3\r4\r", "line 3: the row has 1 field instead of 3")]
    [InlineData("a,b\n1,2,3\n", "line 2: the row has 3 fields instead of 2")]
    [InlineData("", "the input is empty")]
    [InlineData(" \n\n", "the input is empty")]
    [InlineData("\u0001\u0002\u0003\0\0\0\u0004\u0005", "neither text nor")]
    public void What_cannot_be_read_is_an_error_with_its_place(string text, string message)
    {
        MiningException error = Assert.Throws<MiningException>(() => Loaded.Text(text));
        Assert.Equal(ErrorCodes.BadInput, error.Code);
        Assert.Contains(message, error.Message, StringComparison.Ordinal);
    }

    [Fact]
    public void A_row_of_totals_is_kept_with_a_warning()
    {
        Loaded table = Loaded.Text("item,n\na,1\nb,2\nGrand Total,3\n");
        Assert.Equal(3, table.RowCount);
        Assert.Contains("line 4 looks like a row of totals", Assert.Single(table.Warnings), StringComparison.Ordinal);
    }

    [Theory]
    [InlineData(1252, "Zürich|São Paulo|Málaga|Besançon|Tromsø")]
    [InlineData(1250, "Łódź|Kraków|Plzeň|Gdańsk|České Budějovice")]
    [InlineData(1251, "Москва|Новосибирск|Казань|Самара")]
    [InlineData(1253, "Αθήνα|Πάτρα|Θεσσαλονίκη|Λάρισα")]
    [InlineData(1254, "İstanbul|Eskişehir|Muğla|Diyarbakır")]
    [InlineData(932, "東京|大阪|さいたま|横浜|札幌|名古屋|ポイント表")]
    [InlineData(936, "北京|上海|广州|深圳|成都|武汉")]
    [InlineData(949, "서울|부산|인천|대구|대전|광주")]
    public void A_code_page_is_guessed_with_a_warning_or_named(int page, string words)
    {
        byte[] bytes = TextEncodings.CodePage(page).GetBytes("city,n\n" + string.Concat(words.Split('|').Select(word => word + ",1\n")));
        Loaded guessed = Loaded.Bytes(bytes, "t.csv"), named = Loaded.Bytes(bytes, "t.csv", new() { Encoding = $"cp{page}" });
        Assert.Equal(words.Split('|'), guessed["city"]);
        Assert.Equal(words.Split('|'), named["city"]);
        Assert.Contains("--encoding", Assert.Single(guessed.Warnings), StringComparison.Ordinal);
        Assert.Empty(named.Warnings);
    }

    [Theory]
    [InlineData(1252, "Zürich")]
    [InlineData(1251, "Москва Казань Самара")]
    public void A_late_byte_that_is_not_UTF8_is_read_with_a_warning(int page, string word)
    {
        byte[] bytes = TextEncodings.CodePage(page)
            .GetBytes("city,n\n" + string.Concat(Enumerable.Repeat("Oslo,1\n", 200_000)) + word + ",2\n");
        Loaded table = Loaded.Bytes(bytes, "t.csv");
        Assert.Equal(word, table["city"][^1]);
        Assert.Contains("line 200002: not UTF-8", Assert.Single(table.Warnings), StringComparison.Ordinal);
        Assert.Contains(
            "line 200002: the row is not valid UTF-8",
            Assert.Throws<MiningException>(() => Loaded.Bytes(bytes, "t.csv", new() { Encoding = "utf-8" })).Message,
            StringComparison.Ordinal);
    }

    /// <summary>Rows with every awkward character, over several chunks, so that quotes and line ends fall on their edges.</summary>
    [Theory]
    [InlineData(1, ",", "\n")]
    [InlineData(2, ";", "\r\n")]
    [InlineData(3, "\t", "\r")]
    [InlineData(4, "|", "\r\n")]
    public void Random_tables_read_as_they_were_written(int seed, string delimiter, string lineEnd)
    {
        var random = new Random(seed);
        string[] pieces = ["a", "é", "語", " ", "\"", ",", ";", "\t", "|", "\n", "\r\n", "xyzxyzxyzxyzxyzxyz"];
        object[][] rows = [.. Enumerable.Range(0, 50_000).Select(row => new object[]
        {
            (long)row, "w"
                + string.Concat(random.GetItems(pieces, random.Next(12))), Math.ScaleB(random.NextDouble() - 0.5, random.Next(-30, 30)),
        })];
        var text = new StringBuilder(string.Join(delimiter, "id", "words", "x") + lineEnd);
        foreach (object[] row in rows)
        {
            string words = (string)row[1];
            bool isBare = words.All(char.IsLetter);
            text.AppendJoin(delimiter, Loaded.Show(row[0]), isBare
                ? words
                : $"\"{words.Replace("\"", "\"\"", StringComparison.Ordinal)}\"", Loaded.Show(row[2]));
            text.Append(lineEnd);
        }

        Loaded table = Loaded.Text(text.ToString());
        Assert.True(table.Batches.Count > 2);
        Assert.True(rows.SelectMany(row => row).SequenceEqual(table.Rows.SelectMany(row => row)));
    }
}
