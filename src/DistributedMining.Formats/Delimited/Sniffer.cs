using DistributedMining.Formats.Reading;
using DistributedMining.Formats.Values;

namespace DistributedMining.Formats.Delimited;

/// <summary>Guesses the delimiter and the quoting of a text: the way of splitting it that gives the most regular rows.</summary>
internal sealed class Sniffer(ReadOnlySpan<byte> sample, bool isWhole, ReadSettings settings)
{
    private const int MaxRows = 200, MaxCells = 200_000;

    private static readonly byte[] Candidates = "\t;,|\x01"u8.ToArray();

    private readonly byte[] buffer = Padded(sample);
    private readonly int length = sample.Length;

    /// <param name="known">The delimiter, if the user or the file has named it.</param>
    /// <param name="usual">The one that the file's ending suggests.</param>
    public Split Choose(byte[]? known, byte usual)
    {
        if (known is not null)
        {
            return Try(known);
        }

        Split guess = Guess(usual);
        if (settings.ReadProfile.Delimiter is not { } earlier || earlier.SequenceEqual(guess.Dialect.Delimiter))
        {
            return guess;
        }

        // A few rows may split evenly in several ways. The dataset's way wins if it gives the dataset's columns.
        Split familiar = Try(earlier);
        bool isEven = familiar is { Regularity: 1, Rows: [SampleRow first, ..] } && first.Count == familiar.Width;
        bool fits = isEven && (settings.IsForHeaderlessDataset
            ? familiar.Width == settings.Context.Target!.Count
            : HeaderFinder.IsKnownHeader(familiar.Rows[0], settings));
        if (!fits || (familiar.Width == 1 && guess.Width == 1))
        {
            return guess;
        }

        familiar.IsInherited = true;
        return familiar;
    }

    private Split Guess(byte usual)
    {
        Split[] splits = [.. Candidates.Where(buffer.Contains).Select(delimiter => Try([delimiter])).Where(split => split.IsTable)];
        if (splits.Length > 0)
        {
            return splits.Length == 1 ? splits[0] : splits.MaxBy(split => (
                Math.Round(split.Regularity, 1),
                split.StartsAtTop,
                Math.Round(split.ValueShare, 1),
                split.Dialect.Delimiter[0] == usual,
                split.Width))!;
        }

        // Words have spaces between them too, so it takes numbers, or columns that are lined up.
        Split single = Try(Dialect.NoDelimiter), spaced = Try([(byte)' ']);
        bool isLinedUp = buffer.AsSpan(0, length).Count("  "u8) >= spaced.Rows.Count;
        return spaced is { IsTable: true, Regularity: >= 0.9, Rows.Count: > 1 } && single.ValueShare < 0.5
            && (spaced.ValueShare >= 0.2 || isLinedUp)
            ? spaced : single;
    }

    private static byte[] Padded(ReadOnlySpan<byte> sample)
    {
        byte[] padded = new byte[sample.Length + TextChunk.Padding];
        sample.CopyTo(padded);
        padded.AsSpan(sample.Length).Fill((byte)'\n');
        return padded;
    }

    private Split Try(byte[] delimiter)
    {
        // A quoted header, or quotes that hold rows together, show that this file is unlike the dataset's earlier ones.
        if (settings is { ReadProfile.NoQuotes: true, Options.NoQuotes: false } && buffer.AsSpan().IndexOf((byte)'"') is int quote and >= 0
            && (quote > 0 || settings.IsForHeaderlessDataset)
            && SplitBy(new Dialect(delimiter, QuoteEscape.NoQuotes)) is { Regularity: 1 } plain && plain.Rows[0].Count == plain.Width)
        {
            plain.IsInherited = true;
            return plain;
        }

        Split split = SplitBy(new Dialect(delimiter, settings.Options.NoQuotes ? QuoteEscape.NoQuotes : QuoteEscape.Doubled));
        if (!split.HasLooseQuotes)
        {
            return split;
        }

        if (buffer.AsSpan().IndexOf("\\\""u8) >= 0
            && SplitBy(new Dialect(delimiter, QuoteEscape.Backslash)) is { HasLooseQuotes: false } escaped)
        {
            return escaped;
        }

        // Many programs write tab-separated text with no quoting at all.
        bool hasProperQuotes = split.Rows.Any(
            row => Enumerable.Range(0, row.Count).Any(column => row.Cells[column].Kind == CellKind.DoubledQuotes));
        return delimiter is [(byte)'\t'] && !hasProperQuotes
            && SplitBy(new Dialect(delimiter, QuoteEscape.NoQuotes)) is { Regularity: 1 } unquoted
            ? unquoted : split;
    }

    private Split SplitBy(Dialect dialect)
    {
        using var tokenizer = new FieldSplitter(buffer, length, dialect);
        List<SampleRow> rows = [];
        bool followsBlank = false;
        int number = 0;
        for (int cellCount = 0, loose = 0; rows.Count < MaxRows && (cellCount < MaxCells || rows.Count < 4) && tokenizer.ReadRow();)
        {
            // The sample may end inside a quoted field.
            if (tokenizer.IsBroken && !isWhole && tokenizer.IsQuoteOpenAtEnd)
            {
                break;
            }

            var cells = new Cells(buffer, tokenizer.Cells[..tokenizer.CellCount], 0, 1, tokenizer.CellCount);
            var row = new SampleRow(cells, settings.Spelling, tokenizer.Position)
            {
                HasLooseQuotes = tokenizer.LooseQuotes > loose,
                Number = ++number,
                FollowsBlank = followsBlank,
            };
            (cellCount, loose, followsBlank) = (cellCount + row.Count, tokenizer.LooseQuotes, row.Filled == 0 && !tokenizer.IsBroken);
            tokenizer.CellCount = 0;
            if (!followsBlank)
            {
                rows.Add(row);
            }
        }

        return new Split(dialect, rows);
    }
}

/// <summary>The first rows of a text under one dialect.</summary>
internal sealed class Split
{
    public Split(Dialect dialect, List<SampleRow> rows)
    {
        (Dialect, Rows) = (dialect, rows);
        SampleRow[] body = rows.SkipWhile(row => row.IsComment).ToArray() is { Length: > 0 } uncommented ? uncommented : [.. rows];
        Width = body.CountBy(row => row.Count).Where(count => count is { Key: > 1, Value: > 1 })
            .OrderByDescending(count => (count.Value, count.Key))
            .Select(count => count.Key).DefaultIfEmpty(body.FirstOrDefault()?.Count ?? 1).First();
        int top = Math.Max(0, Array.FindIndex(body, row => row.Count == Width));
        StartsAtTop = body.Length > 0 && body[0].Count > 1;
        Regularity = body.Length == 0
            ? 0
            : (double)body.Skip(top).Count(row => row.Count == Width && !row.HasLooseQuotes) / (body.Length - top);

        // Where only later lines split, the first may be a title. But it may as well name the one column of a list with commas in it.
        IsTable = Width > 1 && (StartsAtTop || (Regularity >= 0.8 && (HeaderFinder.HasValuesBelowWords(body, top)
            || ((body[top].FollowsBlank || (Width > 2 && body[0][0].Contains(' '))) && HeaderFinder.IsAllNames(body, top)))));
    }

    public Dialect Dialect { get; }

    public List<SampleRow> Rows { get; }

    /// <summary>The commonest number of fields.</summary>
    public int Width { get; }

    /// <summary>The share of rows that have it, from the first that does.</summary>
    public double Regularity { get; }

    public bool StartsAtTop { get; }

    public bool IsTable { get; }

    /// <summary>Whether it was chosen because an append's dataset was read so.</summary>
    public bool IsInherited { get; set; }

    public bool HasLooseQuotes => Rows.Any(row => row.HasLooseQuotes);

    /// <summary>The share of cells that are numbers, dates or the like.</summary>
    public double ValueShare => Rows.Count == 0 ? 0
        : (double)Rows.Sum(row => Enumerable.Range(0, row.Count).Count(row.IsValue)) / Rows.Sum(row => row.Count);
}
