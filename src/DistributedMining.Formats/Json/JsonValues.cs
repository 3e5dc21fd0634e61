using DistributedMining.Formats.Values;

namespace DistributedMining.Formats.Json;

/// <summary>What some shards showed of a JSON field's values.</summary>
internal sealed record JsonFindings(Seen Seen, int Dimension);

/// <summary>Types the values of a field inside JSON by the rules that hold for a key at the top of a record.</summary>
internal static class JsonValues
{
    private static readonly Spelling Usual = new(new ReadOptions());

    public static JsonFindings Survey(TextColumn json)
    {
        var evidence = new TypeEvidence(placeOf: _ => "");
        CellsOf(json).Survey(Usual, evidence);
        return new JsonFindings(evidence.Seen, evidence.Dimension);
    }

    /// <summary>The field as a column that holds all its values; null if it has none.</summary>
    public static Field? FieldFor(string name, IReadOnlyList<JsonFindings> parts)
    {
        int[] dimensions = [.. parts.Select(part => part.Dimension).Where(dimension => dimension > 0).Distinct()];
        Seen seen = parts.Aggregate(dimensions.Length > 1 ? Seen.Ragged : Seen.None, (union, part) => union | part.Seen);
        var evidence = new TypeEvidence(seen, dimensions.FirstOrDefault());
        return seen == Seen.None ? null : new TypeRules([evidence], Usual).Plan(name, null, evidence).Field;
    }

    public static Column Convert(TextColumn json, Field field) =>
        CellsOf(json).Convert(new ColumnPlan(field, Seen.All), Usual, new TypeEvidence(Seen.All, field.Dimension), (_, _) => { });

    private static Cells CellsOf(TextColumn json)
    {
        var cells = new CellBuilder();
        for (int row = 0; row < json.Length; row++)
        {
            ReadOnlySpan<byte> value = json[row];
            CellKind kind = value switch
            {
                [] or [(byte)'n', ..] => CellKind.Null,
                [(byte)'"', ..] => value.Contains((byte)'\\') ? CellKind.JsonEscapes : CellKind.String,
                [(byte)'{' or (byte)'[', ..] => CellKind.Json,
                [(byte)'t' or (byte)'f', ..] => CellKind.Boolean,
                _ => CellKind.Number,
            };
            System.Buffers.BuffersExtensions.Write(cells.Text, kind == CellKind.Null ? default : value[0] == '"' ? value[1..^1] : value);
            cells.End(kind);
        }

        return cells.Column(0, 1);
    }
}
