using System.Text;
using DistributedMining.Core.Randomness;

namespace DistributedMining.Client.Demo;

/// <summary>Made-up files with something to find in each, the same for one seed.</summary>
internal sealed class DemoData(string folder, long seed)
{
    private const int OrderRows = 1_000_000, CustomerRows = 20_000, Articles = 1500, ArticleWords = 120;

    private static readonly string[] Regions = ["north", "south", "east", "west", "islands"];
    private static readonly string[] Channels = ["web", "app", "shop"];

    private static readonly (double Age, double Visits, double Spend)[] Segments = [(24, 14, 30), (38, 4, 160), (47, 9, 75), (68, 2, 40)];

    private static readonly string[][] Themes =
    [
        "match goal team coach season league striker keeper final penalty stadium injury transfer referee".Split(' '),
        "market shares profit bank interest investors growth prices inflation quarter merger debt exports budget".Split(' '),
        "planet orbit telescope rocket launch galaxy probe crater comet gravity mission satellite moon signal".Split(' '),
        "recipe butter flour oven simmer garlic sauce dough pepper roast onion lemon kitchen salad".Split(' '),
    ];

    /// <summary>Heavy-tailed amounts, and one region that is rare.</summary>
    public string Orders()
    {
        RowRandom region = Random("region"), channel = Random("channel"), amount = Random("amount");
        return Write("orders.csv", "order_id,day,region,channel,amount", OrderRows, row =>
        {
            int place = region.Uniform(row) < 0.001 ? 4 : (int)(4 * Math.Pow(region.Uniform(row), 1.5));
            DateOnly day = new DateOnly(2025, 1, 1).AddDays((int)(row * 365L / OrderRows));
            return $"{row + 1},{day:yyyy-MM-dd},{Regions[place]},{Channels[channel.Below(row, 3)]},{Math.Exp(3 + (0.2 * place) + Normal(amount, row)):0.00}";
        });
    }

    /// <summary>Four kinds of customer.</summary>
    public string Customers()
    {
        RowRandom kind = Random("kind"), age = Random("age"), visits = Random("visits"), spend = Random("spend");
        return Write("customers.csv", "age,visits,spend", CustomerRows, row =>
        {
            (double Age, double Visits, double Spend) usual = Segments[kind.Below(row, Segments.Length)];
            return $"{usual.Age + (3 * Normal(age, row)):0.0},{Math.Abs(usual.Visits + Normal(visits, row)):0.0},{usual.Spend + (9 * Normal(spend, row)):0.00}";
        });
    }

    /// <summary>Articles on four themes. Every tenth is the one before it with a word or two changed.</summary>
    public string Texts()
    {
        RowRandom theme = Random("theme"), words = Random("words"), edits = Random("edits");
        return Write("articles.jsonl", null, Articles, row =>
        {
            int original = row % 10 == 9 ? row - 1 : row;
            string[] vocabulary = Themes[theme.Below(original, Themes.Length)];
            IEnumerable<string> text = Enumerable.Range(0, ArticleWords).Select(place =>
                vocabulary[words.Fork(edits.Fork(row).Uniform(place) < 0.01 ? row : original).Below(place, vocabulary.Length)]);
            return $$"""{"id": "article-{{row + 1}}", "text": "{{string.Join(' ', text)}}"}""";
        });
    }

    private static double Normal(RowRandom random, long row) =>
        Math.Sqrt(-2 * Math.Log(random.Uniform(2 * row))) * Math.Cos(Math.Tau * random.Uniform((2 * row) + 1));

    private RowRandom Random(string purpose) => new(seed, "demo " + purpose);

    private string Write(string name, string? header, int rows, Func<int, string> line)
    {
        string path = Path.Combine(folder, name);
        File.WriteAllLines(path, Enumerable.Range(0, rows).Select(line).Prepend(header).OfType<string>(), new UTF8Encoding(false));
        return path;
    }
}
