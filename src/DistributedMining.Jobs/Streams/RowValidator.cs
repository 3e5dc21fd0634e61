using System.Diagnostics;
using System.Runtime.CompilerServices;
using DistributedMining.Core.Encodings;
using DistributedMining.Core.Features;
using DistributedMining.Core.Streams;
using DistributedMining.Formats.Reading;
using DistributedMining.Formats.Streams;
using DistributedMining.Sql;
using DistributedMining.Sql.Binding;

namespace DistributedMining.Jobs.Streams;

/// <summary>Lets only rows that a stream can learn from through to it. The first bad row ends the feed, unless rejects are kept.</summary>
/// <param name="options">The stream's.</param>
/// <param name="kept">What it knows of its columns; null before its first row.</param>
/// <param name="rejects">Where bad rows go.</param>
/// <param name="pass">Takes the good rows, in pieces small enough for a message.</param>
/// <param name="warn">Takes warnings.</param>
internal sealed class RowValidator(StreamOptions options, KeptRows? kept, RejectLog rejects, Action<StreamRows> pass, Action<string> warn)
    : IFeedSink
{
    // Below 2^53, where doubles still tell whole numbers apart.
    private const double MaxCount = 1e15;

    private const string Remedy = "Correct it, leave it out with `Where`";
    private const string GapRemedy = "Create the stream with `Missing = drop` or mean, leave the row out with `Where`";

    public const int PieceBytes = 1 << 20;

    private readonly Lock rejectsGate = new();
    private FeatureBinding? binding;
    private (Schema Schema, RowExpression Condition)? filter;
    private long typedRows, rejectsWritten, nextRejectsWrite;
    private bool isClosed;

    public string? Where { get; init; }

    public string? TimeZone { get; init; }

    /// <summary>Told which columns were guessed or left out, perhaps more than once.</summary>
    public Action<string>? Notify { get; init; }

    public long RejectCount => rejects.Count;

    public string[] KnownColumns => kept?.Order ?? [];

    public Field[] Bind(Batch first) => Bind(first, isTyped: false);

    /// <summary>Takes rows that come from no file.</summary>
    public void Add(string source, Batch rows)
    {
        long first = typedRows;
        typedRows += rows.RowCount;
        if (rows.RowCount > 0)
        {
            _ = Bind(rows, isTyped: true);
            Add(new FeedChunk(rows, (row, reason, remedy) => new BadRow(source, "row", first + row, reason, remedy, ""), []));
        }
    }

    public void Add(FeedChunk chunk)
    {
        Batch rows = chunk.Rows;
        int[]? chosen = rows.RowCount == 0 ? null : Filter(rows);
        rows = chosen is null ? rows : rows.Take(chosen);
        StreamRows? all = rows.RowCount == 0 ? null : Split(rows);
        List<(int Row, BadRow Bad)> faults = all is null
            ? []
            : Faults(all, (row, reason, remedy) => chunk.ToBadRow(chosen?[row] ?? row, reason, remedy));
        BadRow[] bad = [.. chunk.Unread.Concat(faults.Select(fault => fault.Bad)).OrderBy(row => row.Line)];
        if (rejects.IsKept)
        {
            SetAside(bad);
        }

        if (all is not null && bad.Length > 0)
        {
            // The rows above an error go through, so that what a pipe has fed does not depend on how its bytes were cut.
            int[] good = [.. Enumerable.Range(0, all.Count).Except(faults.Select(fault => fault.Row))
                .Where(row => rejects.IsKept || chunk.ToBadRow(chosen?[row] ?? row, "", "").Line < bad[0].Line)];
            all = good.Length == 0 ? null : Split(rows.Take(good));
        }

        int step = all is null ? 0 : (int)Math.Max(1, all.Count / ((all.Bytes / PieceBytes) + 1));
        for (int start = 0; start < all?.Count; start += step)
        {
            pass(all.Slice(start, Math.Min(step, all.Count - start)));
        }

        if (!rejects.IsKept && bad.Length > 0)
        {
            rejects.Add(bad[0]);
        }
    }

    /// <summary>After the last row, writes the rejects, even if there are none.</summary>
    public void Finish()
    {
        lock (rejectsGate)
        {
            ObjectDisposedException.ThrowIf(isClosed, this);
            SaveRejects().Warnings.ToList().ForEach(warn);
        }
    }

    /// <summary>Writes the rejects that an interrupted feed still owes. The reader's thread may be running yet.</summary>
    public void Close()
    {
        lock (rejectsGate)
        {
            using RejectLog log = rejects;
            isClosed = true;
            if (log.Count > rejectsWritten)
            {
                SaveRejects();
            }
        }
    }

    /// <summary>The file is written whole each time, so an endless feed spends at most a twentieth of its time on it.</summary>
    private void SetAside(BadRow[] bad)
    {
        lock (rejectsGate)
        {
            Array.ForEach(isClosed ? throw new OperationCanceledException() : bad, rejects.Add);
            if (rejects.Count > rejectsWritten && Stopwatch.GetTimestamp() >= nextRejectsWrite)
            {
                SaveRejects();
            }
        }
    }

    private Notes SaveRejects()
    {
        (long start, var notes) = (Stopwatch.GetTimestamp(), new Notes());
        (rejectsWritten, nextRejectsWrite) = (rejects.Count, start);
        rejects.Commit(notes);
        nextRejectsWrite += 20 * (Stopwatch.GetTimestamp() - start);
        return notes;
    }

    private Field[] Bind(Batch first, bool isTyped)
    {
        Field[]? known = binding?.Features ?? kept?.Features;
        binding = FeatureBinding.Of(options, known, binding?.Encoded ?? kept?.Encoded ?? [], first, isTyped);
        Array.ForEach(binding.Notices, notice => Notify?.Invoke(notice));
        if (known is null)
        {
            StreamMiner.CheckSize(options, binding.Features.Sum(FeatureSpace.Width));
            foreach (string name in options.Columns is null ? binding.Counters(first) : [])
            {
                warn($"The feature '{name}' rises with every row, as an id or a time does, so the stream will keep reporting changes. "
                    + $"Create the stream with `Exclude = {name}`.");
            }
        }

        return binding.Sources;
    }

    private int[]? Filter(Batch rows)
    {
        if (Where is null)
        {
            return null;
        }

        if (filter?.Schema != rows.Schema)
        {
            bool wasTold = filter?.Condition.CutsUtcDays == true;
            filter = (rows.Schema, RowExpression.BindCondition(Where, rows.Schema, TimeZone));
            if (filter.Value.Condition.CutsUtcDays && !wasTold)
            {
                warn(SqlSettings.UtcDaysNotice);
            }
        }
        return filter.Value.Condition.Matches(column => rows.Columns[column], rows.RowCount);
    }

    private StreamRows Split(Batch rows)
    {
        (Field[] features, Field[] sources) = binding!;
        int[] places = [.. sources.Select(source => rows.Schema.Require(source.Name))];
        foreach ((Field source, int place) in sources.Zip(places).Where(pair => pair.First.Dimension != rows.Schema[pair.Second].Dimension))
        {
            throw FeatureBinding.Unlike(source, rows.Schema[place]);
        }

        int[] rest = [.. Enumerable.Range(0, rows.Schema.Count).Except(places)];
        double[] points = sources is [] ? [] : new DecodedPoints(new FeatureSpace(sources), new MemoryRows(rows)).ToArray();
        var others = new Batch(
            new Schema(rest.Select(column => rows.Schema[column])), [.. rest.Select(column => rows.Columns[column])], rows.RowCount);
        bool isRenamed = features is [var first, ..] && rows.Schema.IndexOf(first.Name) < 0;
        Field[] order = isRenamed ? [.. features, .. others.Schema.Fields] : rows.Schema.Fields;
        return new StreamRows(features, points, others, [.. order.Select(field => field.Name)]) { Encoded = binding.Encoded };
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private List<(int Row, BadRow Bad)> Faults(StreamRows rows, Func<int, string, string, BadRow> toBadRow)
    {
        List<(int, BadRow)> faults = [];
        ReadOnlySpan<double> values = rows.Points.Span;
        (int dimension, bool areCounts) = (rows.Dimension, options.Family == MixtureFamily.Poisson);
        string[]? names = null;
        for (int at = 0; at < values.Length; at++)
        {
            double value = values[at];
            if ((Math.Abs(value) <= Moments.Largest && (!areCounts || (value is >= 0 and <= MaxCount && double.IsInteger(value))))
                || (double.IsNaN(value) && options.Missing != MissingValues.Error))
            {
                continue;
            }

            names ??= new FeatureSpace(rows.Features).Names();
            string shown = value.ToString(CultureInfo.InvariantCulture);
            string fault = double.IsNaN(value) ? "missing (NULL or NaN)"
                : areCounts ? $"{shown}, and a Poisson stream takes whole counts from 0 to 1e15"
                : $"{shown}, and distances overflow beyond 1e140";
            string reason = $"the feature {Notes.Quote(names[at % dimension])} is {fault}";
            faults.Add((at / dimension, toBadRow(at / dimension, reason, double.IsNaN(value) ? GapRemedy : Remedy)));
            at += dimension - 1 - (at % dimension);
        }

        return rows.Encoded is [] ? faults : [.. faults.Concat(EncodedFaults(rows, toBadRow)).DistinctBy(fault => fault.Item1)];
    }

    /// <summary>Any value is a category or a text, but a time or a place may be wrong.</summary>
    private IEnumerable<(int Row, BadRow Bad)> EncodedFaults(StreamRows rows, Func<int, string, string, BadRow> toBadRow)
    {
        Dictionary<string, FeatureKind> said = FeatureKinds.Parse(options.Encode).DistinctBy(each => Names.Fold(each.Column))
            .ToDictionary(each => Names.Fold(each.Column), each => each.Kind);
        foreach (Field field in rows.Encoded)
        {
            FeatureKind kind =
                said.GetValueOrDefault(Names.Fold(field.Name), TimeEncoder.IsTime(field) ? FeatureKind.Time : FeatureKind.Category);
            for (int row = 0; row < rows.Count && kind is not (FeatureKind.Category or FeatureKind.Text or FeatureKind.Html); row++)
            {
                object? value = rows.ValueOf(field.Name, row);
                if (value is null ? options.Missing == MissingValues.Error : !FeatureKinds.Fits(kind, field, value))
                {
                    string fault = value is null
                        ? "missing (NULL or NaN)"
                        : $"{Notes.Quote(Display.Value(value))}, which is no {Display.Word(kind)}";
                    yield return (row, toBadRow(
                        row, $"the feature {Notes.Quote(field.Name)} is {fault}", value is null ? GapRemedy : Remedy));
                }
            }
        }
    }
}
