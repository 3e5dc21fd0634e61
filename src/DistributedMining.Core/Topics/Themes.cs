using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Topics;

/// <summary>One topic, apart from its fit. <paramref name="Round"/> is the peeling round that found it.</summary>
internal sealed record Theme(float[] Words, double Tokens, double Alpha, int Round)
{
    public static Theme[] Of(TopicFit fit, Func<int, int> round) =>
        [.. fit.Tokens.Select((tokens, topic) => new Theme(fit.Table.OfTopic(topic), tokens, fit.Table.Alpha[topic], round(topic)))];

    public static TopicFit ToFit(IReadOnlyList<Theme> themes, double eta) => new(
        TopicTable.Of([.. themes.Select(theme => theme.Words)], [.. themes.Select(theme => theme.Alpha)]),
        [.. themes.Select(theme => theme.Tokens)],
        eta);

    public Theme Join(Theme other)
    {
        double mine = (Tokens + 1) / (Tokens + other.Tokens + 2);
        float[] words = new float[Words.Length];
        for (int word = 0; word < words.Length; word++)
        {
            words[word] = (float)((mine * Words[word]) + ((1 - mine) * other.Words[word]));
        }

        return new Theme(words, Tokens + other.Tokens, Math.Max(Alpha, other.Alpha), Math.Min(Round, other.Round));
    }
}

/// <summary>Joins the topics that are most alike, by the Bhattacharyya overlap of their words.</summary>
internal sealed class ThemeJoiner
{
    // Topics that overlap more are one theme cut in two.
    private const double SameTheme = 0.9;

    private readonly List<Theme> themes = [];
    private readonly List<double[]> roots = [];
    private readonly List<List<double>> overlaps = [];

    private ThemeJoiner(IEnumerable<Theme> start, CancellationToken cancellation)
    {
        foreach (Theme theme in start)
        {
            cancellation.ThrowIfCancellationRequested();
            Add(theme);
        }
    }

    /// <summary>Joins twins, and then the pairs that lose least, as Ward's method does, until so many are left.</summary>
    public static Theme[] Reduce(Theme[] themes, int count, CancellationToken cancellation)
    {
        var joiner = new ThemeJoiner(themes, cancellation);
        while (joiner.themes.Count > count)
        {
            joiner.JoinBest((a, b, overlap) =>
                overlap >= SameTheme ? -overlap : (1 - overlap) * a.Tokens * b.Tokens / (a.Tokens + b.Tokens + 1));
        }

        return [.. joiner.themes];
    }

    public static Theme[] JoinTwins(IEnumerable<Theme> themes, CancellationToken cancellation)
    {
        var joiner = new ThemeJoiner(themes, cancellation);
        while (joiner.overlaps.Exists(row => row.Exists(overlap => overlap >= SameTheme)))
        {
            joiner.JoinBest((_, _, overlap) => -overlap);
        }

        return [.. joiner.themes];
    }

    private void Add(Theme theme)
    {
        double[] root = new double[theme.Words.Length];
        for (int word = 0; word < root.Length; word++)
        {
            root[word] = Math.Sqrt(theme.Words[word]);
        }

        overlaps.Add([.. roots.Select(other => VectorMath.Dot(root, other))]);
        roots.Add(root);
        themes.Add(theme);
    }

    private void JoinBest(Func<Theme, Theme, double, double> cost)
    {
        (int later, int earlier, double least) = (1, 0, double.PositiveInfinity);
        for (int a = 1; a < themes.Count; a++)
        {
            for (int b = 0; b < a; b++)
            {
                if (cost(themes[a], themes[b], overlaps[a][b]) is double value && value < least)
                {
                    (later, earlier, least) = (a, b, value);
                }
            }
        }

        Theme joined = themes[earlier].Join(themes[later]);
        Remove(later);
        Remove(earlier);
        Add(joined);
    }

    private void Remove(int place)
    {
        themes.RemoveAt(place);
        roots.RemoveAt(place);
        overlaps.RemoveAt(place);
        overlaps[place..].ForEach(row => row.RemoveAt(place));
    }
}
