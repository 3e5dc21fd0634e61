using System.Text;
using DistributedMining.Formats.Reading;

namespace DistributedMining.Formats.Arrays;

/// <summary>The parts of one line of a libsvm file. It is used again for each line.</summary>
internal sealed class SparseLine
{
    /// <summary>The label starts the line. A row of a multi-label file may have none.</summary>
    public int LabelLength { get; private set; }

    public long? Query { get; private set; }

    /// <summary>In rising order of their indices.</summary>
    public List<(int Index, double Value)> Entries { get; } = [];

    /// <summary>Null, or else what is wrong with the line.</summary>
    public string? Parse(ReadOnlySpan<byte> line)
    {
        (LabelLength, Query) = (0, null);
        Entries.Clear();
        line = (line.IndexOf((byte)'#') is int comment and >= 0 ? line[..comment] : line).Trim(TextLines.Blanks);
        bool isSorted = true;
        foreach (Range range in line.SplitAny(TextLines.Blanks))
        {
            ReadOnlySpan<byte> field = line[range];
            int colon = field.IndexOf((byte)':');
            if (field.IsEmpty)
            {
                continue;
            }

            if (colon < 0 && range.Start.Value == 0)
            {
                LabelLength = field.Length;
            }
            else if (field.StartsWith("qid:"u8) && long.TryParse(field[(colon + 1)..], CultureInfo.InvariantCulture, out long query))
            {
                Query = query;
            }
            else if (colon > 0 && int.TryParse(field[..colon], NumberStyles.None, null, out int index)
                && TextLines.TryNumber(field[(colon + 1)..], out double value))
            {
                isSorted &= Entries.Count == 0 || index > Entries[^1].Index;
                Entries.Add((index, value));
            }
            else
            {
                return $"{Notes.Quote(Encoding.UTF8.GetString(field))} is not INDEX:VALUE";
            }
        }

        return isSorted ? null : Sort();
    }

    private string? Sort()
    {
        Entries.Sort();
        for (int entry = 1; entry < Entries.Count; entry++)
        {
            if (Entries[entry].Index == Entries[entry - 1].Index)
            {
                return Invariant($"the index {Entries[entry].Index} occurs twice");
            }
        }

        return null;
    }
}
