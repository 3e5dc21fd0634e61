using System.Text;
using DistributedMining.Formats.Reading;
using DistributedMining.Formats.Values;

namespace DistributedMining.Formats.Arrays;

/// <summary>
/// Reads a word and its numbers from each line, as the columns <c>word</c> and <c>vector</c>. word2vec and fastText begin with a line
/// that gives the count and the dimension; GloVe does not.
/// </summary>
internal static class WordVectorReader
{
    // Without a first line of sizes or a telling name, fewer numbers than this are the columns of a table.
    private const int MinUnannounced = 16;

    private static readonly ColumnName[] Columns = [new("word"), new("vector")];

    public static bool Recognizes(OpenFile file, bool isNamedSo)
    {
        List<(string[] Fields, bool IsWhole)> lines = TextLines.Sample(file);
        if (lines is [var first, ..] && Sizes(first.Fields) is (_, int dimension))
        {
            if (isNamedSo || (dimension >= MinUnannounced && IsBinary(file)))
            {
                return true;
            }

            return dimension > 1 && lines is [_, var second, ..] && HasFractions(second.Fields)
                && (second.IsWhole ? second.Fields.Length == dimension + 1 : second.Fields.Length <= dimension + 1);
        }

        isNamedSo |= Path.GetFileName(file.Name).Contains("glove", StringComparison.OrdinalIgnoreCase);
        if (lines.Count == 0 || lines.All(line => TextLines.IsNumber(line.Fields[0])))
        {
            return false;
        }

        // With tabs it is a table like any other, unless its name says otherwise.
        return isNamedSo
            ? lines[0].Fields.Length > 2 && lines[0].Fields.Skip(1).All(TextLines.IsNumber)
            : lines[0].Fields.Length > MinUnannounced && HasFractions(lines[0].Fields) && !file.Head.Contains((byte)'\t');
    }

    public static IEnumerable<Chunk> Cut(OpenFile file)
    {
        if (IsBinary(file))
        {
            throw ForeignFormats.Refusal(
                file.Name, "in word2vec's binary format", "Save it as text, with gensim's save_word2vec_format(binary=False).");
        }

        using var text = new TextChunks(file);
        text.SkipLines(file.Settings.Options.Skip ?? 0);
        (long? announced, int dimension) = ReadSizes(text, file.Name);
        file.Notes.Remark(Invariant($"word vectors of {dimension} numbers"));
        file.Notes.Guess(text.EncodingName);
        long count = 0;
        while (text.Next(TextChunks.UsualBytes, TextChunks.WholeLines) is { } chunk)
        {
            for (var lines = new TextLines(chunk.Text); lines.MoveNext();)
            {
                count++;
            }

            yield return new Chunk(() => Parse(chunk, dimension), file.Share);
        }

        if (announced is not null && announced != count && !file.Settings.IsHeadOfPipe)
        {
            throw WrongCount(file.Name, announced.Value, count);
        }

        if (count == 0)
        {
            yield return new Chunk(() => Parse(TextChunk.Empty(file.Name), dimension), 1);
        }
    }

    private static bool IsBinary(OpenFile file) => file.Settings.Encoding is null && TextEncodings.IsBinary(file.Head);

    private static bool HasFractions(string[] fields) =>
        fields.Skip(1).All(TextLines.IsNumber) && fields.Skip(1).Any(field => field.Contains('.', StringComparison.Ordinal));

    private static (long Count, int Dimension)? Sizes(string[] fields) =>
        fields is [string first, string second] && long.TryParse(first, NumberStyles.None, null, out long count)
        && int.TryParse(second, NumberStyles.None, null, out int dimension) && dimension > 0
            ? (count, dimension)
            : null;

    /// <summary>Takes them from the line of sizes and skips that, or else counts the numbers after the first word.</summary>
    private static (long? Count, int Dimension) ReadSizes(TextChunks text, string file)
    {
        int length = text.Measure(1 << 16, TextChunks.WholeLines);
        var lines = new TextLines(text.Text[..length]);
        string[] fields = lines.MoveNext() ? TextLines.Fields(Encoding.UTF8.GetString(lines.Current)) : [];
        (long Count, int Dimension)? sizes = Sizes(fields);
        int dimension = sizes?.Dimension ?? fields.Skip(1).Reverse().TakeWhile(TextLines.IsNumber).Count();
        ReadLimits.CheckDimension(dimension, file);
        if (dimension == 0)
        {
            throw MiningException.BadInput(
                Invariant($"{file}, line {text.Line}: this is not a word followed by numbers. Check `InputFormat` and `Skip`."));
        }

        text.Skip(sizes is null ? 0 : lines.End);
        text.SkipLines(sizes is null ? 0 : 1);
        return (sizes?.Count, dimension);
    }

    private static RawRows Parse(TextChunk chunk, int dimension)
    {
        var notes = new Notes();
        chunk.Prepare(notes);
        var words = new TextBuilder();
        List<double> numbers = [];
        List<int> lineNumbers = [];
        List<BadRow> bad = [];
        double[] vector = new double[dimension];
        for (var lines = new TextLines(chunk.Text); lines.MoveNext();)
        {
            if (chunk.HasBadBytes && chunk.CheckBytes(lines.Number, lines.Start, lines.End) is { } invalid)
            {
                bad.Add(invalid);
            }
            else if (TrySplit(lines.Current, vector, out ReadOnlySpan<byte> word))
            {
                words.Append(word);
                numbers.AddRange(vector);
                lineNumbers.Add(lines.Number);
            }
            else
            {
                string reason = $"the row is not a word followed by {Display.Count(dimension, "number")}";
                bad.Add(chunk.Bad(lines.Number, lines.Start, lines.End, reason, "Correct it, give `Delimiter = space` for plain columns"));
            }
        }

        chunk.Release();
        RawColumn[] columns = [new Typed(words.Build()), new Typed(new VectorColumn(dimension, numbers.ToArray()))];
        return new RawRows(chunk.File, Columns, columns, lineNumbers.Count)
        {
            LineOf = row => chunk.FirstLine + lineNumbers.ElementAtOrDefault(row),
            BadRows = bad,
            Notes = notes,
        };
    }

    /// <summary>Reads from the right, because a few of GloVe's words hold spaces.</summary>
    private static bool TrySplit(ReadOnlySpan<byte> line, Span<double> vector, out ReadOnlySpan<byte> word)
    {
        word = line;
        for (int place = vector.Length - 1; place >= 0; place--)
        {
            int blank = word.LastIndexOfAny(TextLines.Blanks);
            if (blank < 0 || !TextLines.TryNumber(word[(blank + 1)..], out vector[place]))
            {
                return false;
            }

            word = word[..blank].TrimEnd(TextLines.Blanks);
        }

        // A number at the word's end is more likely one too many.
        word = word.TrimStart(TextLines.Blanks);
        int last = word.LastIndexOfAny(TextLines.Blanks);
        return last < 0 || !TextLines.TryNumber(word[(last + 1)..], out _);
    }

    private static MiningException WrongCount(string file, long announced, long count) => MiningException.BadInput(Invariant(
        $"{file} announces {announced:N0} words but has {count:N0}, so it is {(count < announced ? "cut short" : "joined to another")}. ")
        + "Get a new copy, or give `Skip = 1` to read it as it is.");
}
