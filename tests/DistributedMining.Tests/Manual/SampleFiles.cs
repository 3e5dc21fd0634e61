using System.Runtime.InteropServices;
using System.Text;
using System.Text.Json;
using System.Text.RegularExpressions;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Manual;

/// <summary>Small made-up files for the names that the manual uses, in the current folder.</summary>
internal static class SampleFiles
{
    private static readonly string[] Themes =
    [
        "match goal team coach season league striker keeper", "market shares profit bank interest growth prices debt",
        "planet orbit telescope rocket launch galaxy probe crater", "recipe butter flour oven garlic sauce dough pepper",
    ];

    private static readonly (string Names, Func<Random, string> Table)[] Tables =
    [
        ("flights.csv flights.csv.gz", random => Csv("month,carrier,tail_number,distance,delay", 20_000, _ =>
            $"{random.Next(1, 13)},C{random.Next(6)},N{random.Next(300)},{random.Next(100, 3000)},{random.Next(5, 60)}")),
        ("sales.parquet sales/2025.parquet", random => Csv("day,country,region,channel,store,amount", 10_000, _ =>
            $"2025-0{random.Next(1, 10)}-15,c{random.Next(3)},r{random.Next(5)},ch{random.Next(3)},s{random.Next(9)},{random.Next(99)}")),
        ("customers.csv new-customers.csv", random => Csv("age,visits,spend", 400, row => Near(random, row % 4, 3))),
        ("points.csv points.parquet quakes.csv", random => Csv("x,y", 600, row => Near(random, row % 4, 2))),
        ("readings.csv new.csv", random => Csv("time,load,heat", 3000, row => $"{row},{Near(random, row % 8, 2)}")),
        ("trips.csv new-trips.csv", random => Csv("pickup,payment,zone,fare,lat,lon", 400, row =>
            $"2025-03-{1 + (row % 28):00} {row % 3 * 8:00}:{random.Next(60):00}:00,p{row % 3},{row % 5},{Near(random, row % 3, 3)}")),
        ("digits.csv", random => Csv("a,b,c,digit", 400, row => $"{Near(random, row % 10, 3)},{row % 10}")),
        ("genes.txt", random => Csv("gene,t1,t2,t3,t4", 60, row => $"g{row},{Near(random, row % 3, 4)}").Replace(',', '\t')),
    ];

    private static readonly string[] Documents =
        ["crawl.jsonl", "crawl/0.jsonl.gz", "crawl/0.jsonl.zst", "week1.jsonl", "week2.jsonl", "articles.jsonl", "news.jsonl"];

    /// <summary>Makes those that a page's blocks name, and loads the datasets that they use without loading them.</summary>
    public static async Task MakeAsync(MiningClient client, string blocks)
    {
        var random = new Random(1);
        bool Names(string path) => blocks.Contains(path.Split('.', '/')[0]);
        foreach ((string names, Func<Random, string> table) in Tables)
        {
            foreach (string name in names.Split(' ').Where(Names))
            {
                await WriteAsync(client, name, table(random), "csv");
            }
        }

        foreach (string name in Documents.Where(Names))
        {
            await WriteAsync(client, name, string.Join('\n', Enumerable.Range(0, 100).Select(Document)), "jsonl");
        }

        foreach (string folder in new[] { "scripts", "new-scripts" }.Where(Names))
        {
            Directory.CreateDirectory(folder);
            Enumerable.Range(0, 60).ToList().ForEach(number => File.WriteAllText($"{folder}/{number}.txt", Prose(random)));
        }

        Array.ForEach(["embeddings.npy", "points.npy", "photos.npy"], name => WriteMatrix(name, 1000, random));
        WriteMatrix("new.npy", 5, random);
        File.WriteAllText("benchmark.jsonl", JsonSerializer.Serialize(new { question = Prose(new Random(3)), answer = "b" }));
        File.WriteAllText("suspect.txt", Prose(new Random(0)));
        File.WriteAllText("report.sql", "SELECT COUNT(*) FROM flights;\nSELECT MAX(delay) FROM flights;\n");
        foreach ((string dataset, string file) in new[] { ("flights", "flights.csv"), ("photos", "photos.npy") })
        {
            if (Names(dataset) && !Regex.IsMatch(blocks, $@"load {dataset}\b"))
            {
                await client.LoadAsync(file, new LoadOptions { As = dataset });
            }
        }
    }

    private static async Task WriteAsync(MiningClient client, string name, string text, string format)
    {
        Directory.CreateDirectory(Path.GetDirectoryName(Path.GetFullPath(name)));
        bool isPlain = Path.GetExtension(name) is ".csv" or ".txt" or ".jsonl";
        File.WriteAllText(isPlain ? name : $"_made.{format}", text);
        Assert.Equal(0, isPlain ? 0 : (await Dmine.RunOnAsync(client, "export", $"./_made.{format}", "--out", name)).Status);
    }

    private static string Csv(string header, int rows, Func<int, string> line) =>
        string.Join('\n', Enumerable.Range(0, rows).Select(line).Prepend(header)) + "\n";

    private static string Near(Random random, int group, int features) =>
        string.Join(',', Enumerable.Range(1, features).Select(feature => (group * feature % 11) + random.NextDouble()));

    /// <summary>Every other one is a copy.</summary>
    private static string Document(int row)
    {
        string text = Prose(new Random(row / 2));
        return JsonSerializer.Serialize(new { text, page = new { body = text }, meta = new { url = $"page-{row}" } });
    }

    private static string Prose(Random random) => string.Join(' ', random.GetItems(Themes[random.Next(Themes.Length)].Split(' '), 60));

    private static void WriteMatrix(string name, int rows, Random random)
    {
        string header = $"{{'descr': '<f4', 'fortran_order': False, 'shape': ({rows}, 8), }}".PadRight(117) + "\n";
        float[] values = [.. Enumerable.Range(0, rows * 8).Select(_ => random.NextSingle())];
        File.WriteAllBytes(
            name, [0x93, .. "NUMPY"u8, 1, 0, 118, 0, .. Encoding.ASCII.GetBytes(header), .. MemoryMarshal.AsBytes(values.AsSpan())]);
    }
}
