using DistributedMining.Core.Clustering.Scores;
using DistributedMining.Core.Text;
using DistributedMining.Core.Topics;
using DistributedMining.Engine.Output;
using DistributedMining.Jobs.Documents;
using DistributedMining.Jobs.Text;

namespace DistributedMining.Jobs.Topics;

/// <summary>Where a job finds each document's text, id and label. The id and the label may be -1.</summary>
internal sealed record DocumentColumns(int[] Text, int Id, int Label);

internal sealed record PieceOutput(long FirstRow, SegmentFile? File);

internal sealed record TopicFindings(TopicTally Tally, Coherence Coherence, List<PieceOutput> Outputs) : ISummary<TopicFindings>
{
    public IEnumerable<SegmentFile?> Files() => Outputs.OrderBy(part => part.FirstRow).Select(part => part.File);

    public TopicFindings Merge(TopicFindings other)
    {
        Outputs.AddRange(other.Outputs);
        return new TopicFindings(Tally.Merge(other.Tally), Coherence.Merge(other.Coherence), Outputs);
    }
}

/// <summary>Finds every document's mixture under the final topics, tallies them, and stores the rows if they have a shape.</summary>
internal sealed record MixturesTask(TopicReader Reader, int[][] Leading, DocumentColumns Columns, OutputShape? Shape)
    : IShardTask<ReadPiece, TopicFindings>
{
    public TopicFindings Run(ReadPiece input, TaskContext context)
    {
        Piece piece = input.Piece;
        var rows = context.Open(piece.Shard);
        BagsOfWords bags = input.Renumber(Reader.Words, default, context);
        context.Reserve((long)Leading.Length * Coherence.Words * piece.Count / 8);
        Column? labels = Columns.Label < 0 ? null : rows.Column(Columns.Label);
        var tally = new TopicTally(Reader.Table.Count);
        Column[] added = Reader.Read(bags, rows, Shape is not null, (document, mixture, tokens) => tally.Add(
            piece.FirstRow + document,
            mixture,
            tokens,
            labels?.GetValue(piece.Start + document) is { } label ? RowLabels.Text(label) : null));
        foreach (Exemplar[] exemplars in tally.Exemplars)
        {
            Array.ConvertAll(exemplars, exemplar => Identify(exemplar, rows)).CopyTo(exemplars, 0);
        }

        int[]? kept = piece.Count == rows.RowCount ? null : [.. Enumerable.Range(piece.Start, piece.Count)];
        var output = new PieceOutput(piece.FirstRow, Shape?.Write(context, rows, kept, added));
        return new TopicFindings(tally, new Coherence(bags, Leading), [output]);
    }

    private Exemplar Identify(Exemplar exemplar, ShardRows rows)
    {
        int row = (int)(exemplar.Row - rows.Shard.FirstRow);
        return exemplar with
        {
            Id = Columns.Id < 0 ? rows.RowNumber(row) : rows.Column(Columns.Id).GetValue(row),
            Excerpt = DocumentRows.Excerpt(new DocumentReader(Reader.Form, rows, Columns.Text)[row]),
        };
    }
}

/// <summary>Counts the documents that the topics' leading words share.</summary>
internal sealed record CoherenceTask(TextDictionary Vocabulary, int[][] Leading) : IShardTask<ReadPiece, Coherence>
{
    public Coherence Run(ReadPiece input, TaskContext context)
    {
        context.Reserve((long)Leading.Length * Coherence.Words * input.Piece.Count / 8);
        return new Coherence(input.Renumber(Vocabulary, default, context), Leading);
    }
}

/// <summary>Every word's probability in every topic, as rows.</summary>
internal static class TopicWordRows
{
    public static readonly Schema Schema =
        new([new Field("topic", ColumnType.Integer), new Field("word", ColumnType.Text), new Field("probability", ColumnType.Double)]);

    private const int SegmentRows = 1 << 19;

    /// <summary>By topic, and the most probable word first.</summary>
    public static SegmentFile?[] Write(TopicReader model, TaskContext context)
    {
        int words = model.Table.WordCount;
        context.Reserve(48L * Math.Min(SegmentRows + words, (long)words * model.Table.Count));
        return [.. Enumerable.Range(0, model.Table.Count).Chunk(Math.Max(1, SegmentRows / words)).Select(topics =>
        {
            long[] numbers = new long[topics.Length * words], keys = new long[words];
            int[] codes = new int[numbers.Length];
            double[] probabilities = new double[numbers.Length];
            for (int place = 0, row = 0; place < topics.Length; place++)
            {
                // Positive floats are in the order of their bits.
                float[] topic = model.Table.OfTopic(topics[place]);
                for (int word = 0; word < words; word++)
                {
                    keys[word] = ((long)~BitConverter.SingleToInt32Bits(topic[word]) << 32) + word;
                }

                Array.Sort(keys);
                foreach (long key in keys)
                {
                    (numbers[row], codes[row], probabilities[row]) = (topics[place], (int)key, topic[(int)key]);
                    row++;
                }
            }

            TextList entries = model.Words.Entries;
            var texts = new TextColumn(DataType.Text, entries.Offsets, entries.Bytes, PackedIntegers.Of<int>(codes));
            Column[] columns = [new IntegerColumn(numbers), texts, new DoubleColumn(probabilities)];
            return context.WriteRows(new Batch(Schema, columns, numbers.Length));
        })];
    }
}
