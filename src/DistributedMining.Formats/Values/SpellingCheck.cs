using System.Runtime.CompilerServices;
using DistributedMining.Formats.Reading;

namespace DistributedMining.Formats.Values;

/// <summary>One chunk of a column of doubles, with the <see cref="NumberForm"/> of each.</summary>
internal sealed class SpelledNumbers
{
    private readonly string file, unit;
    private readonly long? firstLine;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public SpelledNumbers(RawRows raw, ColumnPlan plan, DoubleColumn values, byte[] forms)
    {
        (file, unit, Plan, Values, Forms) = (raw.File, raw.Unit, plan, values, forms);
        // The chunk's own map of lines would keep its text in memory.
        firstLine = raw.LineOf(raw.RowCount - 1) - raw.LineOf(0) == raw.RowCount - 1 ? raw.LineOf(0) : null;
        Span<bool> occurs = stackalloc bool[256];
        foreach (byte form in forms)
        {
            occurs[form] = true;
        }

        for (int form = 0; occurs[form..].IndexOf(true) is int gap and >= 0; form += gap + 1)
        {
            Distinct.Add((byte)(form + gap));
        }
    }

    public ColumnPlan Plan { get; }

    public DoubleColumn Values { get; }

    public byte[] Forms { get; }

    public List<byte> Distinct { get; } = [];

    public string Place(int row) => firstLine is null ? file : Invariant($"{file}, {unit} {firstLine + row}");

    public string Spell(int row) => NumberForm.Spell(Values[row], Forms[row], Plan.DecimalComma);
}

/// <summary>
/// Warns where different spellings become one number, as the codes 345.1 and 345.10 do. Programs write either a fixed count of decimals
/// or no zeros at the end, and such columns can't have the fault, so their values are never compared. 3 and 3.0 count as one spelling.
/// </summary>
internal sealed class SpellingCheck
{
    /// <summary>How many values are kept for comparing. As many again are kept of columns once they show a mix of forms.</summary>
    private const int MaxValues = 2 << 20;
    private const int MaxSuspects = 1 << 16, ChunkOverheadValues = 32;

    private readonly SortedDictionary<int, ColumnForms> columns = [];
    private long kept;

    /// <summary>Takes chunks in the order of the rows.</summary>
    public void Add(SpelledNumbers chunk)
    {
        if (!columns.TryGetValue(chunk.Plan.Position, out ColumnForms? column))
        {
            columns[chunk.Plan.Position] = column = new ColumnForms();
        }

        chunk.Distinct.ForEach(column.Note);
        if (kept < MaxValues || (kept < 2 * MaxValues && column.IsMixed))
        {
            column.Chunks.Add(chunk);
            kept += chunk.Forms.Length + ChunkOverheadValues;
        }
    }

    public void Finish(Notes notes)
    {
        foreach (ColumnForms column in columns.Values.Where(column => column.IsMixed))
        {
            Compare(column, notes);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Compare(ColumnForms column, Notes notes)
    {
        Dictionary<double, (SpelledNumbers Chunk, int Row)> suspects = [];
        foreach (SpelledNumbers chunk in column.Chunks)
        {
            for (int row = 0; row < chunk.Forms.Length && suspects.Count < MaxSuspects; row++)
            {
                if (column.IsSuspect(chunk.Forms[row]) && !chunk.Values.IsNull(row))
                {
                    suspects.TryAdd(chunk.Values[row], (chunk, row));
                }
            }
        }

        foreach (SpelledNumbers chunk in column.Chunks)
        {
            for (int row = 0; row < chunk.Forms.Length; row++)
            {
                if (suspects.TryGetValue(chunk.Values[row], out (SpelledNumbers Chunk, int Row) suspect)
                    && Differ(suspect.Chunk.Forms[suspect.Row], chunk.Forms[row]) && !chunk.Values.IsNull(row))
                {
                    notes.Warn("spellings", $"{suspect.Chunk.Place(suspect.Row)}: '{suspect.Chunk.Spell(suspect.Row)}' in column "
                        + $"{Notes.Quote(chunk.Plan.Field.Name)} becomes the same number as '{chunk.Spell(row)}'. "
                        + $"If they are different codes, give `Types = {TypeNotes.Name(chunk.Plan)}=text`.");
                    return;
                }
            }
        }
    }

    private static bool Differ(byte suspect, byte other) => other != suspect && other != NumberForm.Other
        && (NumberForm.HasExponent(suspect) || NumberForm.HasExponent(other) || NumberForm.Decimals(other) > 0);

    private sealed class ColumnForms
    {
        private int minDecimals = int.MaxValue, maxPaddedDecimals;
        private bool hasExponents;

        public List<SpelledNumbers> Chunks { get; } = [];

        public bool IsMixed => hasExponents || maxPaddedDecimals > minDecimals;

        public void Note(byte form)
        {
            hasExponents |= NumberForm.HasExponent(form);
            if (NumberForm.Decimals(form) is int decimals and > 0)
            {
                minDecimals = Math.Min(minDecimals, decimals);
                maxPaddedDecimals = Math.Max(maxPaddedDecimals, NumberForm.EndsInZero(form) ? decimals : 0);
            }
        }

        /// <summary>Of any two spellings of one number, at least one has such a form.</summary>
        public bool IsSuspect(byte form) =>
            NumberForm.HasExponent(form) || (NumberForm.EndsInZero(form) && NumberForm.Decimals(form) > minDecimals);
    }
}
