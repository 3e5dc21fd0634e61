namespace DistributedMining.Tests.Formats;

/// <summary>Rows that are no data: labels below the header, and totals at the end.</summary>
public class OddRowTests
{
    [Theory]
    [InlineData("When,How long?,\"How happy\nare you?\"\n\"{\"\"id\"\":1}\",\"{\"\"id\"\":2}\",\"{\"\"id\"\":3}\"\n", 2)]
    [InlineData(",s,\n", 1)]
    [InlineData("date,s,-\n\n", 1)]
    [InlineData("\ndate,s,points\n", 2)]
    public void Labels_below_the_header_get_a_warning_whose_flag_skips_them(string labels, int count)
    {
        string text = $"day,time,mood\n{labels}2025-01-10,95,1\n2025-01-11,96,5\n2025-01-12,97,2\n";
        Assert.EndsWith($"--skip-after-header {count}.", Assert.Single(Loaded.Text(text).Warnings), StringComparison.Ordinal);
        Loaded table = Loaded.Text(text, options: new() { SkipAfterHeader = count });
        Assert.Equal(("day:date time:integer mood:integer", 3), (table.Columns, table.RowCount));
        Assert.Empty(table.Warnings);
    }

    [Fact]
    public void Any_number_of_lines_can_be_skipped()
    {
        string text = "n\n" + string.Concat(Enumerable.Range(0, 500).Select(row => $"{row}\n"));
        Assert.Equal("498 / 499", Loaded.Text(text, options: new() { SkipAfterHeader = 498 }).Cells);
        Assert.Equal(0, Loaded.Text(text, options: new() { SkipAfterHeader = int.MaxValue }).RowCount);
        Assert.Throws<MiningException>(() => Loaded.Text(text, options: new() { SkipAfterHeader = -1 }));
        Assert.Throws<MiningException>(() => Loaded.Text(text, options: new() { SkipAfterHeader = 1, Header = false }));
    }

    [Theory]
    [InlineData("item,n\na,120\nb,80\nInsgesamt,200\n")]
    [InlineData("item,n\na,3\nb,4\n,7\n")]
    [InlineData("item,n,share\na,10,33.3\nb,10,33.3\nc,10,33.3\n合計,30,100\n")]
    [InlineData("item,amount\na,10.26\nb,20.37\nc,31.11\nAll,61.7\n")]
    [InlineData("item;amount\na;1.010,25\nb;-20,50\nc;\nSaldo;989,75\n")]
    [InlineData("id,item,units,price\n1,a,10,2.5\n2,b,25,1.5\n3,c,7,4\n4,Overall,42,2.67\nNo refunds,,,\n")]
    public void A_last_row_of_sums_gets_a_warning(string text) =>
        Assert.Single(Loaded.Text(text).Warnings, warning => warning.Contains("row of totals", StringComparison.Ordinal));

    [Theory]
    [InlineData("id,item,n\n1,a,10\n2,b,20\n3,c,30\n")]
    [InlineData("item,n\na,1\nb,1\nc,2\n")]
    [InlineData("item,n\na,50\nb,0\nc,50\n")]
    [InlineData("item,n\na,5\nb,-5\nc,0\n")]
    [InlineData("item,n\na,120\nb,80\nc,210\n")]
    public void Chance_agreements_get_none(string text) => Assert.Empty(Loaded.Text(text).Warnings);

    [Fact]
    public void Random_tables_seldom_get_one()
    {
        var random = new Random(3);
        int alarms = Enumerable.Range(0, 2000).Count(_ => Loaded.Text("a,b\n" + string.Concat(Enumerable.Range(0, random.Next(3, 12))
            .Select(_ => $"{random.Next(100)},{random.Next(-50, 50)}\n"))).Warnings.Count > 0);
        Assert.InRange(alarms, 0, 10);
    }

    [Fact]
    public void Each_file_is_summed_over_all_its_chunks()
    {
        const int Rows = 300_000;
        string body = "item,n,x\n" + string.Concat(Enumerable.Range(0, Rows).Select(row => $"item,{row},0.25\n"));
        string totals = $"All,{(long)Rows * (Rows - 1) / 2},{Rows / 4}\n";
        Loaded table = Loaded.From([Loaded.File("a.csv", body + totals), Loaded.File("b.csv", body), Loaded.File("c.csv", body + totals)]);
        Assert.Equal(["a.csv, line 300002", "c.csv, line 300002"], table.Warnings.Select(warning => warning[..18]));
    }
}
