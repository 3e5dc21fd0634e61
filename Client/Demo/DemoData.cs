using System.Text;
using DistributedMining.Core.Randomness;

namespace DistributedMining.Client.Demo;

/// <summary>Made-up files with something to find in each, the same for one seed.</summary>
internal sealed class DemoData(string folder, long seed)
{
    private const int OrderRows = 1_000_000, CustomerRows = 20_000, Articles = 1500, ArticleWords = 120;
    private const int PlaceRows = 3000, ProductRows = 32, ReadingRows = 30_000, FirstHotRow = 18_000;

    private static readonly string[] Regions = ["north", "south", "east", "west", "islands"];
    private static readonly string[] Channels = ["web", "app", "shop"];
    private static readonly string[] Plans = ["student", "family", "plus", "senior"];
    private static readonly string[] Goods = ["skis", "seeds", "ice cream", "notebooks"];

    // A town's middle, its length and breadth, and the angle at which it lies.
    private static readonly (double East, double North, double Length, double Breadth, double Angle)[] Towns =
        [(5, 6, 1.7, 0.8, 0.6), (13, 13, 1.9, 0.7, -0.3), (18, 5, 1.2, 1.2, 0), (4, 14, 0.8, 0.6, 0), (11.5, 6.5, 1.4, 0.55, 1.9)];

    private static readonly (double Load, double Temperature, double Vibration)[] Modes = [(10, 35, 1), (50, 55, 3), (85, 70, 2)];

    private static readonly (double Age, double Visits, double Spend)[] Segments = [(26, 14, 40), (38, 5, 150), (47, 9, 85), (66, 4, 50)];

    private static readonly string[][] Themes =
    [
        "match goal team coach season league striker keeper final penalty stadium injury transfer referee".Split(' '),
        "market shares profit bank interest investors growth prices inflation quarter merger debt exports budget".Split(' '),
        "planet orbit telescope rocket launch galaxy probe crater comet gravity mission satellite moon signal".Split(' '),
        "recipe butter flour oven simmer garlic sauce dough pepper roast onion lemon kitchen salad".Split(' '),
    ];

    /// <summary>Heavy-tailed amounts with a season in each channel, and one region that is rare.</summary>
    public string Orders()
    {
        RowRandom region = Random("region"), channel = Random("channel"), amount = Random("amount");
        return Write("orders.csv", "order_id,day,region,channel,amount", OrderRows, row =>
        {
            int place = region.Uniform(row) < 0.001 ? 4 : (int)(4 * Math.Pow(region.Uniform(row), 1.5));
            DateOnly day = new DateOnly(2025, 1, 1).AddDays((int)(row * 365L / OrderRows));
            long way = channel.Below(row, Channels.Length);
            double usual = 3 + (0.2 * place) + (0.3 * Math.Cos(Math.Tau * ((day.DayOfYear / 365.0) + (way / 3.0))));
            return $"{row + 1},{day:yyyy-MM-dd},{Regions[place]},{Channels[way]},{Math.Exp(usual + Normal(amount, row)):0.00}";
        });
    }

    /// <summary>Four kinds of customer.</summary>
    public string Customers()
    {
        RowRandom kind = Random("kind"), age = Random("age"), visits = Random("visits"), spend = Random("spend");
        return Write("customers.csv", "age,visits,spend,plan", CustomerRows, row =>
        {
            long own = kind.Below(row, Segments.Length);
            (double Age, double Visits, double Spend) usual = Segments[own];
            return $"{usual.Age + (4.5 * Normal(age, row)):0.0},{Math.Abs(usual.Visits + (1.6 * Normal(visits, row))):0.0},"
                + $"{Math.Abs(usual.Spend + (16 * Normal(spend, row))):0.00},{Plans[own]}";
        });
    }

    /// <summary>Addresses in five towns of different shapes.</summary>
    public string Places()
    {
        RowRandom town = Random("town"), along = Random("along"), across = Random("across");
        return Write("places.csv", "east,north", PlaceRows, row =>
        {
            var own = Towns[(int)(Towns.Length * Math.Pow(town.Uniform(row), 1.3))];
            (double sin, double cos) = Math.SinCos(own.Angle);
            (double x, double y) = (own.Length * Normal(along, row), own.Breadth * Normal(across, row));
            return $"{own.East + (x * cos) - (y * sin):0.000},{own.North + (x * sin) + (y * cos):0.000}";
        });
    }

    /// <summary>Products that each sell best in one of four seasons.</summary>
    public string Products()
    {
        RowRandom noise = Random("sales");
        return Write("products.csv", "product,jan,feb,mar,apr,may,jun,jul,aug,sep,oct,nov,dec", ProductRows, row =>
        {
            IEnumerable<string> sales = Enumerable.Range(0, 12).Select(month =>
                $"{100 + (50 * Math.Cos(Math.Tau * ((month / 12.0) - (row % 4 / 4.0)))) + (14 * Normal(noise.Fork(row), month)):0}");
            return $"{Goods[row % 4]} {(row / 4) + 1},{string.Join(',', sales)}";
        });
    }

    /// <summary>A machine with three modes, which from some row on works harder and runs hot.</summary>
    public string Readings()
    {
        RowRandom mode = Random("mode"), load = Random("load"), heat = Random("heat"), shake = Random("shake");
        return Write("readings.csv", "load,temperature,vibration", ReadingRows, row =>
        {
            bool isHot = row >= FirstHotRow;
            var usual = Modes[(int)(Modes.Length * Math.Pow(mode.Uniform(row), isHot ? 0.8 : 1.5))];
            return $"{usual.Load + (4 * Normal(load, row)):0.0},{usual.Temperature + (isHot ? 12 : 0) + (3 * Normal(heat, row)):0.0},"
                + $"{usual.Vibration + (0.25 * Normal(shake, row)):0.00}";
        });
    }

    /// <summary>Articles on one or two of four themes. Every tenth is the one before it with a few words changed.</summary>
    public string Texts()
    {
        RowRandom theme = Random("theme"), words = Random("words"), edits = Random("edits");
        return Write("articles.jsonl", null, Articles, row =>
        {
            int original = row % 10 == 9 ? row - 1 : row;
            double aside = Math.Max(0, theme.Fork(2).Uniform(original) - 0.5);
            IEnumerable<string> text = Enumerable.Range(0, ArticleWords).Select(place =>
            {
                RowRandom draws = words.Fork(edits.Fork(row).Uniform(place) < 0.01 ? row : original);
                string[] vocabulary = Themes[theme.Fork(draws.Uniform(2 * place) < aside ? 1 : 0).Below(original, Themes.Length)];
                return vocabulary[(int)(vocabulary.Length * Math.Pow(draws.Uniform((2 * place) + 1), 1.4))];
            });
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
