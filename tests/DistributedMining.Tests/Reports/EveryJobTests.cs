using DistributedMining.Core.Randomness;
using DistributedMining.Jobs.Duplicates;
using DistributedMining.Reports;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Reports;

public class EveryJobTests
{
    private const string Hostile = "</title></style><script>alert(1)</script><img src=x onerror='y'>&amp;]]>";

    private static readonly (string Command, string Picture)[] Jobs =
    [
        ("describe", "How the values are spread"),
        ("export --select kind,a,text", "How the values are spread"),
        ("sample -n 20 --by kind", "The sample against its source"),
        ("split --parts x=0.5,y=0.5", "The parts against each other"),
        ("dedup --threshold 0.7", "Side by side"),
        ("dedup --method simhash --transitive --prefer a", "Side by side"),
        ("repeats --unit span --min-words 2", "Side by side"),
        ("similar --to w0x1 --shingle word:1", "Similarity to the text"),
        ("topics -k 3 --stop-words none --label kind", "The documents' mixtures"),
        ("kmeans -k 1..4 --standardize --missing mean", "The choice of k"),
        ("kmeans -k 2 --metric cosine --missing drop", "The clusters"),
        ("kmeans -k 2 --metric manhattan --missing pairwise", "The clusters"),
        ("mixture -k 1..3 --covariance diagonal --missing drop", "Convergence"),
        ("meanshift --missing mean", "Basins and density"),
        ("hierarchy --id kind --missing pairwise", "The tree"),
        ("hierarchy -k 2 --exact-rows 20 --missing drop", "The tree"),
        ("kmedoids -k 1 --missing drop", "The clusters"),
        ("kcenter -k 2 --missing drop", "The clusters"),
        ("kmeans -k 2 --columns kind,text,a --missing drop", "What the clusters have"),
        ("hdbscan --missing drop", "The clusters"),
        ("dbscan --missing mean --columns kind,a", "The clusters"),
        ("reduce --missing drop --label kind", "What the components are made of"),
        ("reduce --method umap --missing mean", "The map"),
        ("outliers --missing drop --id kind --method lof", "The oddest rows"),
        ("topics -k 2..4 --stop-words none", "The choice of k"),
        ("neighbors -k 3 --missing drop", "Distance by rank"),
        ("knn --label kind --test-fraction 0.3 -k 1..3 --missing drop", "Confusion matrix"),
        ("knn --target a --test-fraction 0.3 --missing drop", "Predicted against true"),
        ("density --missing drop", "Where the rows are dense"),
        ("density --bandwidth 1 --log --standardize --missing mean --select-none", "The densities"),
    ];

    public static TheoryData<string> AwkwardTables => new()
    {
        "kind,text,a\nk,one row,1\n",
        "kind,text,a,b,c\n" + string.Concat(Enumerable.Repeat("k,the same words,7,7,7\n", 30)),
        "kind,text,a,b\n" + string.Concat(
            Enumerable.Range(0, 40).Select(i => i % 5 == 0 ? $",,,{i % 2}\n" : $"k{i % 2},w{i % 3} v,{i * i},0\n")),
        "kind,text,a,b\nk,x,NaN,1\nl,y,2,2\nk,z,3,NaN\nl,x,4,1\nk,y,5,3\n",
        "kind,text,a,b\nk,x,Infinity,1.7e308\nl,y,-Infinity,-1.7e308\nk,z,NaN,5e-324\n",
        "kind,text,a,b,c\n" + string.Concat(
            Enumerable.Range(0, 30).Select(i => $"k{i % 2},w,{i % 7}e130,{i % 4}e-130,100000000000{i % 3}\n")),
        "kind,text,a,b\n0001-01-01,x,1,9223372036854775807\n9999-12-31,y,2,-9223372036854775807\n2020-01-01,z,3,0\n",
    };

    [Fact]
    public async Task Each_job_draws_its_picture_keeps_its_result_and_leaves_hostile_text_as_text()
    {
        using var scratch = new Scratch();
        string file = scratch.Write("t.csv", ReportCases.Table(150).Replace(",j\n", $",{Hostile}\n")
            .Replace("k1,", $"\"{Hostile}\"\"\u202E\u0001\uFFFF\",").Replace(" more", " <script>"));
        foreach ((string command, string picture) in Jobs)
        {
            ReportPage page = await ReportPage.OfAsync([.. command.Split(' '), file]);
            Outcome plain = await Dmine.JsonAsync([.. command.Split(' '), file]);

            Assert.True(page.Headings.Contains(picture), $"{command} has only {string.Join(", ", page.Headings)}");
            Assert.Equal(plain.Result.GetRawText(), page.Outcome.Result.GetRawText());
            Assert.Equal(plain.Warnings, page.Outcome.Warnings);
            Assert.All(plain.Warnings, warning => Assert.Contains(warning[..20], page.Text));
            Assert.DoesNotContain('\u202E', page.Html);
        }

        ReportPage answer = await ReportPage.OfAsync("query", $"SELECT kind, COUNT(*) AS \"{Hostile}\" FROM '{file}' GROUP BY kind");
        Assert.Equal([Hostile + "\"\\u202e\\u0001\\uffff", "50"], answer.Rows("The answer")[0]);
        Assert.Contains($"{Hostile} by kind", answer.Headings);
    }

    [Theory, MemberData(nameof(AwkwardTables))]
    public async Task A_job_that_can_run_on_an_awkward_table_has_a_report(string table)
    {
        using var scratch = new Scratch();
        string file = scratch.Write("t.csv", table), name = Dmine.NewName();
        await ReportPage.OfAsync("load", file, "--as", name);
        string[][] commands =
        [
            .. Jobs.Select(job => (string[])[.. job.Command.Split(' '), name]),
            .. Jobs.Take(8).Select(job => (string[])[.. job.Command.Split(' '), name, "--where", "false"]),
            ["query", $"SELECT kind, MIN(a), MAX(b) FROM {name} GROUP BY kind"],
            ["query", $"SELECT * FROM {name}"], ["query", $"SELECT MAX(a) FROM {name}"], ["query", $"SELECT a FROM {name} WHERE false"],
            ["query", $"SELECT MAX(a) FROM {name}", "--explain"], ["synopsis", name], ["compact", name],
            ["index", name, "--recall", "0.9"],
        ];
        int reported = 0;
        foreach (string[] command in commands)
        {
            if ((await Dmine.RunAsync(command)).Status == 0)
            {
                Assert.NotEmpty((await ReportPage.OfAsync(command)).Root.Descendants("dd"));
                reported++;
            }
        }

        Assert.True(reported >= 15, $"Only {reported} jobs ran.");
    }

    [Fact]
    public async Task Saved_models_indexes_matrices_and_vectors_have_their_pictures()
    {
        using var scratch = new Scratch();
        string name = Dmine.NewName(), matrix = scratch.Write("m.csv", "p,q,r\n1,,\n0.9,1,\n0.2,0.1,1\n");
        await ReportPage.OfAsync("load", scratch.Write("t.csv", ReportCases.Table(3000)), "--as", name);
        await Dmine.RunAsync("mixture", name, "-k", 3, "--save", name + "m");
        await Dmine.RunAsync("topics", name, "-k", 3, "--save", name + "t");
        string vectors = scratch.Write("v.jsonl", "{\"v\": [1, 0, 0]}\n{\"v\": [1, 0.01, 0]}\n{\"v\": [0, 1, 0]}\n");

        Assert.All(
            (await ReportPage.OfAsync("predict", name + "m", name)).Rows("Rows in each cluster"), row => Assert.Equal("33.3%", row[2]));
        Assert.Contains("Largest topics", (await ReportPage.OfAsync("predict", name + "t", name)).Headings);
        Assert.Contains("Recall and effort", (await ReportPage.OfAsync("index", name, "--recall", 0.9)).Headings);
        Assert.Contains(
            "matrix's entries", (await ReportPage.OfAsync("hierarchy", matrix, "--matrix", "similarity")).Figure("The tree").Value);
        Assert.Equal(["0", "1", "0.999"], (await ReportPage.OfAsync("dedup", vectors, "--vector", "v")).Rows("Side by side").Single());
        Assert.Contains("The clusters", (await ReportPage.OfAsync("kmeans", vectors, "-k", 2)).Headings);
    }

    [Fact]
    public void Examples_of_duplicates_merge_exactly() => MergeLaws.Check(
        400,
        (from, to) => new DuplicateExamples(
            Enumerable.Range(from, to - from).Select(row => new Removal(row, row / 2, row % 5, new RowRandom(1, "lots").Bits(row)))),
        examples => string.Join(' ', examples.Removals.Select(removal => removal.Doc)));

    [Fact]
    public void Every_public_result_of_a_job_that_reads_rows_has_pictures_of_its_own() => Assert.DoesNotContain(
        typeof(JobResult).Assembly.ExportedTypes.Where(type => type.IsSubclassOf(typeof(JobResult)) && !type.IsAbstract)
            .Except([typeof(SaveModelResult)]),
        type => ReportRenderer.For(type) is PlainRenderer);

    [Fact]
    public async Task A_page_stays_small_however_many_rows_groups_clusters_and_columns_there_are()
    {
        using var scratch = new Scratch();
        string name = Dmine.NewName(), words = string.Join(' ', Enumerable.Range(0, 40_000).Select(i => $"w{i}"));
        await Dmine.RunAsync("load", "--as", name, scratch.Write("long.csv", "n,x,y\n" + string.Concat(
            Enumerable.Range(0, 300_000).Select(i => $"{i},{i * 7919L % 10007},{i * 104729L % 9973}\n"))));
        string wide = scratch.Write("wide.csv", string.Concat(Enumerable.Range(-1, 61).Select(row =>
            string.Join(',', Enumerable.Range(0, 1500).Select(j => row < 0 ? $"c{j}" : $"{((row + 1) * (j + 3)) % 17}")) + "\n")));
        string texts = scratch.Write("texts.csv", $"text\n{words}\n{words.Replace("00 ", "00 extra ")}\n");
        (string Says, object[] Command)[] cases =
        [
            ("random sample of 4,000 of the 300,000 rows",
                ["kmeans", name, "-k", 1200, "--columns", "x,y", "--init", "random", "--max-iterations", 2]),
            ("first 20 of 300,000 rows", ["query", $"SELECT n, SUM(x), repeat('long', 9) FROM {name} GROUP BY n", "--exact"]),
            ("One row in 4 is drawn", ["query", $"SELECT x, AVG(y) FROM {name} GROUP BY x", "--exact"]),
            ("first 40 of 9,973 rows", ["query", $"SELECT 'g' || y, AVG(x) FROM {name} GROUP BY 1", "--exact"]),
            ("5,000 of the 150,000 rows", ["sample", name, "-n", 150_000, "--as", name + "s"]),
            ("first 24 of 1,500 columns", ["describe", wide]),
            ("most varied 80 of 1,500 features", ["hierarchy", wide]),
            ("only the beginnings", ["dedup", texts]),
        ];
        foreach ((string says, object[] command) in cases)
        {
            ReportPage page = await ReportPage.OfAsync(command);

            Assert.Contains(says, page.Text);
            Assert.InRange(page.Html.Length, 0, 250_000);
        }
    }
}
