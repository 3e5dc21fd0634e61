using System.Security.Cryptography;
using System.Text;
using System.Text.RegularExpressions;
using System.Xml;
using System.Xml.Linq;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Reports;

/// <summary>A report as a reader sees it. Opening one checks that it is well-formed, inert and self-contained.</summary>
internal sealed class ReportPage
{
    private static readonly string[] Elements =
        ("html head meta title style body main header footer section nav ol ul li a h1 h2 h3 h4 p pre "
        + "code dl dt dd div span strong small i del ins figure figcaption table thead tbody tfoot tr th td svg line rect path text")
            .Split(' ');

    private static readonly string[] Attributes = ("lang charset http-equiv content name class id href title role aria-label aria-hidden "
        + "viewBox preserveAspectRatio width height x y x1 x2 y1 y2 dx dy d text-anchor transform").Split(' ');

    public ReportPage(string html)
    {
        using var reader = XmlReader.Create(new StringReader(html), new() { DtdProcessing = DtdProcessing.Ignore });
        (Html, Root) = (html, XDocument.Load(reader, System.Xml.Linq.LoadOptions.PreserveWhitespace).Root);
        XAttribute[] attributes = [.. Root.DescendantsAndSelf().Attributes()];
        Assert.Empty(Root.DescendantsAndSelf().Select(element => element.Name.ToString()).Except(Elements));
        Assert.Empty(attributes.Select(attribute => attribute.Name.ToString()).Except(Attributes));
        Assert.All(attributes.Where(attribute => attribute.Name == "href"), link => Assert.Matches("^#part-[0-9]+$", link.Value));
        Assert.All(attributes.Where(attribute => attribute.Name == "d"), trace => Assert.Matches("^[-0-9. MLHVhvz]+$", trace.Value));
        Assert.DoesNotContain(attributes, attribute => attribute.Name == "width" && attribute.Value.StartsWith('-'));
        Assert.DoesNotContain(Root.Descendants("text"), label => label.Value is "NaN" or "Infinity" or "-Infinity");
        string style = Root.Descendants("style").Single().Value, hash = Convert.ToBase64String(
            SHA256.HashData(Encoding.UTF8.GetBytes(style)));
        Assert.DoesNotMatch(@"url\(|@import", style);
        Assert.StartsWith(
            $"default-src 'none'; style-src 'sha256-{hash}'",
            (string)Root.Descendants("meta").Single(meta => meta.Attribute("http-equiv") is not null).Attribute("content"));
    }

    public string Html { get; }

    public XElement Root { get; }

    public string Text => Root.Element("body").Value;

    public string[] Commands => [.. Root.Descendants("code").Select(code => code.Value)];

    public string[] Headings => [.. Root.Descendants("h3").Select(heading => heading.Value)];

    /// <summary>What the command printed, if a command wrote the page.</summary>
    public Outcome Outcome { get; private set; }

    public static ReportPage Read(string path) => new(File.ReadAllText(path));

    public static async Task<ReportPage> OfAsync(params object[] arguments)
    {
        using var scratch = new Scratch();
        Outcome outcome = await Dmine.JsonAsync([.. arguments, "--report", scratch["page.html"]]);
        Assert.True(outcome.Status == 0, $"{string.Join(' ', Dmine.Words(arguments))}: {outcome.Error}");
        ReportPage page = Read(scratch["page.html"]);
        page.Outcome = outcome;
        return page;
    }

    public static double Number(string text) => text[^1] switch
    {
        '%' => Number(text[..^1]) / 100,
        'k' or 'M' or 'B' or 'T' => Number(text[..^1]) * Math.Pow(1000, " kMBT".IndexOf(text[^1], StringComparison.Ordinal)),
        _ => DateOnly.TryParseExact(text, ["yyyy-MM-dd", "MMM yyyy"], CultureInfo.InvariantCulture, default, out DateOnly day)
            ? day.DayNumber
            : double.Parse(text, NumberStyles.Any, CultureInfo.InvariantCulture),
    };

    public static IEnumerable<XElement> WithClass(XElement within, string name) =>
        within.Descendants().Where(element => ((string)element.Attribute("class"))?.Split(' ').Contains(name) == true);

    public static double Share(XElement element, string attribute) => Number((string)element.Attribute(attribute));

    /// <summary>Turns a share of a picture's width or height into a value, by its first and last ticks, as a reader would.</summary>
    public static Func<double, double> Metric(XElement picture, string axis)
    {
        (double At, double Value)[] ticks = [.. WithClass(picture, axis).Select(tick => (Share(tick, axis), Number(tick.Value)))];
        return share => double.Lerp(ticks[0].Value, ticks[^1].Value, (share - ticks[0].At) / (ticks[^1].At - ticks[0].At));
    }

    /// <summary>The corners of each path of a style, in the axes' units.</summary>
    public static (double X, double Y)[][] Paths(XElement picture, string style)
    {
        (Func<double, double> x, Func<double, double> y) = (Metric(picture, "x"), Metric(picture, "y"));
        return [.. WithClass(picture, style).Where(element => element.Name == "path").Select(path =>
            Regex.Matches((string)path.Attribute("d"), "[ML]([-0-9.]+) ([-0-9.]+)")
                .Select(corner => (x(Number(corner.Groups[1].Value) / 1000), y(Number(corner.Groups[2].Value) / 1000))).ToArray())];
    }

    public string Fact(string label) => Root.Descendants("dt").Single(term => term.Value == label).ElementsAfterSelf().First().Value;

    public XElement Figure(string heading) => Root.Descendants("figure").Single(figure => figure.Element("h3").Value == heading);

    public XElement Panel(string heading) =>
        Root.Descendants("h4").Single(title => title.Value.StartsWith(heading + " ", StringComparison.Ordinal)).Parent;

    public string[][] Rows(string heading) =>
        [.. Figure(heading).Descendants("tbody").First().Elements().Select(row => row.Elements().Select(cell => cell.Value).ToArray())];
}
