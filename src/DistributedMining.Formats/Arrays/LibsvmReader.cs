using System.Text;
using DistributedMining.Formats.Reading;
using DistributedMining.Formats.Values;

namespace DistributedMining.Formats.Arrays;

/// <summary>The range of the indices in libsvm files. They count from 1, unless a 0 occurs.</summary>
internal sealed record LibsvmShape(int FirstIndex = 1, int LastIndex = 1)
{
    public long Dimension => (long)LastIndex - FirstIndex + 1;
}

/// <summary>
/// Reads the lines of libsvm and SVMlight, <c>LABEL [qid:N] INDEX:VALUE ... [# comment]</c>, as the columns <c>label</c>, <c>qid</c> and
/// <c>vector</c>. Vectors are dense, so a first pass finds the largest index.
/// </summary>
internal static class LibsvmReader
{
    private const int ChunkNumbers = 1 << 20;

    private static readonly ColumnName Label = new("label"), Query = new("qid"), Vector = new("vector");

    public static bool Recognizes(OpenFile file)
    {
        var line = new SparseLine();
        bool hasEntries = false, areClockTimes = true;
        foreach ((string[] fields, _) in TextLines.Sample(file).Where(line => !line.Fields[0].StartsWith('#')))
        {
            if (line.Parse(Encoding.UTF8.GetBytes(string.Join(' ', fields))) is not null || !IsLabel(fields[0], line))
            {
                return false;
            }

            hasEntries |= line.Entries.Count > 0;
            areClockTimes &= fields.Skip(1).All(field => field.Split(':') is [{ Length: <= 2 }, [>= '0' and <= '5', >= '0' and <= '9']]);
        }

        return hasEntries && !areClockTimes;
    }

    /// <summary>Widens a shape to hold a file's indices.</summary>
    public static LibsvmShape Measure(OpenFile file, LibsvmShape shape)
    {
        (int first, int last) = shape;
        var line = new SparseLine();
        using var text = new TextChunks(file);
        text.SkipLines(file.Settings.Options.Skip ?? 0);
        while (text.Next(TextChunks.UsualBytes, TextChunks.WholeLines) is { } chunk)
        {
            file.Settings.Context.Cancellation.ThrowIfCancellationRequested();
            for (var lines = new TextLines(chunk.Text); lines.MoveNext();)
            {
                if (line.Parse(lines.Current) is null && line.Entries is [_, ..] entries)
                {
                    first = Math.Min(first, entries[0].Index);
                    last = Math.Max(last, entries[^1].Index);
                }
            }

            chunk.Release();
        }

        return new LibsvmShape(first, last);
    }

    public static IEnumerable<Chunk> Cut(OpenFile file)
    {
        LibsvmShape shape = file.Set?.LibsvmShape ?? Measure(file, new LibsvmShape());
        // New rows need not use the last features of the dataset that they are appended to.
        int known = file.Settings.Context.Target?.Fields.FirstOrDefault(field => field.Name == Vector.Text)?.Dimension ?? 0;
        if (shape.Dimension > ReadLimits.Dimension)
        {
            throw TooSparse(file.Name, Invariant($"has the index {shape.LastIndex:N0}, but the limit is {ReadLimits.Dimension:N0}"));
        }

        int dimension = Math.Max(known, (int)shape.Dimension), maxRows = Math.Max(1, ChunkNumbers / dimension);
        file.Notes.Remark(Invariant($"libsvm, with indices {shape.FirstIndex} to {shape.FirstIndex + dimension - 1} as a vector"));
        using var text = new TextChunks(file);
        text.SkipLines(file.Settings.Options.Skip ?? 0);
        double denseBytes = 0, textBytes = 0;
        while (NextLines(text, maxRows) is { } chunk)
        {
            denseBytes += (double)TextChunk.CountLines(chunk.Text) * dimension * sizeof(float);
            textBytes += chunk.Length;
            if (denseBytes > ReadLimits.FreeExpansionBytes && denseBytes / ReadLimits.Expansion > textBytes)
            {
                throw TooSparse(file.Name, Invariant($"grows over {ReadLimits.Expansion} times as dense vectors, the limit past 1 GiB"));
            }

            yield return new Chunk(() => Parse(chunk, shape.FirstIndex, dimension), file.Share);
        }
    }

    private static bool IsLabel(string field, SparseLine line) => line.LabelLength == 0 || field.Split(',').All(TextLines.IsNumber);

    private static MiningException TooSparse(string file, string fault) =>
        MiningException.Limit($"{file} {fault}. Reduce its features first, by feature hashing or a truncated SVD.");

    /// <summary>A short line may stand for a long vector, so a chunk is limited in rows as well as bytes.</summary>
    private static TextChunk? NextLines(TextChunks text, int maxRows)
    {
        int length = text.Measure(TextChunks.UsualBytes, TextChunks.WholeLines), rows = 0;
        for (var lines = new TextLines(text.Text[..length]); lines.MoveNext(); rows++)
        {
            if (rows == maxRows)
            {
                // One byte of the next line shows that the last has ended.
                return text.Next(lines.Start + 1, TextChunks.WholeLines);
            }
        }

        return text.Next(TextChunks.UsualBytes, TextChunks.WholeLines);
    }

    private static RawRows Parse(TextChunk chunk, int firstIndex, int dimension)
    {
        var notes = new Notes();
        chunk.Prepare(notes);
        var line = new SparseLine();
        var cells = new CellBuilder();
        List<int> lineNumbers = [];
        List<(int Place, double Value)> entries = [];
        List<BadRow> bad = [];
        bool hasQueries = false;
        for (var lines = new TextLines(chunk.Text); lines.MoveNext();)
        {
            ReadOnlySpan<byte> text = lines.Current.TrimStart(TextLines.Blanks);
            if (text[0] == '#')
            {
                continue;
            }

            if (line.Parse(text) is { } reason)
            {
                bad.Add(chunk.Bad(lines.Number, lines.Start, lines.End, reason, "Correct it"));
                continue;
            }

            AddLabel(Encoding.UTF8.GetString(text[..line.LabelLength]), cells);
            cells.Add(Invariant($"{line.Query}"), line.Query is null ? CellKind.Null : CellKind.Number);
            hasQueries |= line.Query is not null;
            foreach ((int index, double value) in line.Entries)
            {
                int place = index - firstIndex;
                if (place < 0 || place >= dimension)
                {
                    throw MiningException.BadInput($"{chunk.File} changed while it was being read. Try again once it is complete.");
                }

                entries.Add(((lineNumbers.Count * dimension) + place, value));
            }

            lineNumbers.Add(lines.Number);
        }

        chunk.Release();
        double[] numbers = new double[lineNumbers.Count * dimension];
        entries.ForEach(entry => numbers[entry.Place] = entry.Value);
        RawColumn labels = cells.Column(0, 2), vectors = new Typed(new VectorColumn(dimension, numbers));
        ColumnName[] names = hasQueries ? [Label, Query, Vector] : [Label, Vector];
        return new RawRows(chunk.File, names, hasQueries ? [labels, cells.Column(1, 2), vectors] : [labels, vectors], lineNumbers.Count)
        {
            LineOf = row => chunk.FirstLine + lineNumbers.ElementAtOrDefault(row),
            BadRows = bad,
            Notes = notes,
        };
    }

    /// <summary>A class is often <c>+1</c>. Several classes, as in <c>1,3</c>, stay a text and are no decimal fraction.</summary>
    private static void AddLabel(string label, CellBuilder cells)
    {
        if (label.Length == 0)
        {
            cells.End(CellKind.Null);
        }
        else if (long.TryParse(label, CultureInfo.InvariantCulture, out long whole))
        {
            cells.Add(Invariant($"{whole}"), CellKind.Number);
        }
        else if (TextLines.TryNumber(Encoding.UTF8.GetBytes(label), out double number))
        {
            ValueText.Write(number, cells.Text);
            cells.End(CellKind.Number);
        }
        else
        {
            cells.Add(label, CellKind.String);
        }
    }
}
