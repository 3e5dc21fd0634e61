using System.Buffers;
using System.Text;
using DistributedMining.Core.Sampling;
using DistributedMining.Formats.Reading;
using DistributedMining.Formats.Streams;
using DistributedMining.Formats.Values;

namespace DistributedMining.Formats.Sampling;

/// <summary>
/// Reads a pipe of any length once, and keeps only the text of the rows with the least priorities. Every row still has its say in the
/// types, and is checked, so the rows kept are those that a sample of the whole table would have.
/// </summary>
internal sealed class PipeReservoir(PrioritySampler sampler, int size)
{
    private const int ChunkBytes = 1 << 20;

    private readonly TopK<KeptRow> kept = new(size);

    /// <summary>
    /// The rows that went by, if the pipe was thinned. The rows given to the sink then end with a column of their numbers.
    /// </summary>
    public long? SourceRows { get; private set; }

    public ReadReport Read(SourceFile file, ReadOptions options, IBatchSink sink, ReadContext context)
    {
        var settings = new ReadSettings(options, context);
        using var spool = new Spool(context.Cancellation);
        using var rejects = new RejectLog(null, []);
        using Stream stream = ReadFailures.Guard(file.Name, null, file.Open);
        var pipe = new LivePipe(file.Name, stream, settings, spool) { IsPatient = true };
        var survey = new TableSurvey(settings);
        var notes = new Notes();
        (TablePlan plan, long rows, bool hadColumns) = (survey.Plan(), 0, false);
        foreach (RawRows raw in pipe.Read())
        {
            using (raw)
            {
                notes.Add(raw.Notes);
                raw.BadRows.ForEach(rejects.Add);
                plan = survey.Add(TypedRows.From(raw, plan, surveyOnly: true).Findings, raw.File) ? survey.Plan() : plan;
                Offer(raw, rows);
                (rows, hadColumns) = (rows + raw.RowCount, hadColumns || raw.Columns.Length > 0);
            }
        }

        if (pipe.Whole is { } whole)
        {
            return SourceReader.Read([whole], options, sink, context);
        }

        survey.Finish(notes, file.Name, hadColumns);
        notes.Warnings.ToList().ForEach(context.Warn);
        SourceRows = rows;
        Emit(pipe, plan, sink);
        return new ReadReport($"{file.Name}: {string.Join(", ", notes.Guesses)}", 0)
        {
            IsRemarkable = notes.HasRemarks || notes.BlankRows > 0,
        };
    }

    private void Offer(RawRows raw, long firstRow)
    {
        var random = sampler.Random;
        for (int row = 0; row < raw.RowCount; row++)
        {
            var priority = new Priority(random.Bits(firstRow + row), firstRow + row);
            if (kept.Admits(new KeptRow(priority, "")))
            {
                kept.Add(new KeptRow(priority, raw.TextOf!(row)));
            }
        }
    }

    private void Emit(LivePipe pipe, TablePlan plan, IBatchSink sink)
    {
        var schema = new Schema([.. plan.Schema.Fields, new Field("_row", ColumnType.Integer)]);
        sink.Begin(schema);
        var text = new ArrayBufferWriter<byte>();
        List<long> numbers = [];
        foreach ((int place, (Priority priority, string row)) in kept.Unordered.OrderBy(item => item.Priority.Row).Index())
        {
            Encoding.UTF8.GetBytes(row.TrimEnd('\r', '\n') + "\n", text);
            numbers.Add(priority.Row);
            if (text.WrittenCount >= ChunkBytes || place == kept.Count - 1)
            {
                using RawRows raw = pipe.Parse(text.WrittenSpan);
                Batch batch = TypedRows.From(raw, plan, surveyOnly: false).Batch is { } typed && typed.RowCount == numbers.Count
                    ? typed
                    : throw new InvalidOperationException("The rows kept from a pipe did not read back as they were.");
                sink.Add(new Batch(schema, [.. batch.Columns, new IntegerColumn([.. numbers])], numbers.Count));
                text.ResetWrittenCount();
                numbers.Clear();
            }
        }
    }

    private readonly record struct KeptRow(Priority Priority, string Text) : IComparable<KeptRow>
    {
        public int CompareTo(KeptRow other) => Priority.CompareTo(other.Priority);
    }
}
