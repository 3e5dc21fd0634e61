using System.Buffers;
using System.Text;
using DistributedMining.Formats.Values;

namespace DistributedMining.Formats.Json;

/// <summary>Keeps the members that one key has in a chunk's records, where a writer would not give the same JSON value back.</summary>
/// <param name="buffer">The chunk.</param>
/// <param name="members">Each member's key and value.</param>
/// <param name="rows">Each member's record, rising.</param>
/// <param name="areRecords">Whether the values are whole records, without keys.</param>
internal sealed class MemberSpellings(byte[] buffer, (Cell[] Keys, Cell[] Values) members, ArraySegment<int> rows, bool areRecords)
{
    public TextColumn? Of(Field field, Column values)
    {
        byte[] name = Encoding.UTF8.GetBytes(field.Name);
        int next = 0;
        return Original.Collect(
            values.Length,
            (row, output) => next < rows.Count && rows[next] == row ? Write(next++, name, values, output) : OriginalKind.JsonValue);
    }

    private OriginalKind Write(int member, byte[] name, Column values, ArrayBufferWriter<byte> output)
    {
        (Cell key, Cell value) = (members.Keys[member], members.Values[member]);
        bool isRenamed = !areRecords && !buffer.AsSpan(key.Start, key.Length).SequenceEqual(name);
        if (!areRecords && !isRenamed && IsWrittenAlike(value, values, rows[member]))
        {
            return OriginalKind.None;
        }

        output.Write(isRenamed ? Token(key) : default);
        output.Write(isRenamed ? ":"u8 : default);
        output.Write(JsonText.OnOneLine(Token(value)));
        return areRecords ? OriginalKind.JsonRecord : isRenamed ? OriginalKind.JsonMember : OriginalKind.JsonValue;
    }

    private bool IsWrittenAlike(Cell value, Column values, int row) => value.Kind switch
    {
        CellKind.Null => true,
        _ when values is not TextColumn || values.IsNull(row) => false,

        // Half a surrogate pair has become a replacement character.
        CellKind.String or CellKind.JsonEscapes when values.Type == DataType.Text => ((TextColumn)values)[row].IndexOf("\uFFFD"u8) < 0,
        _ => values.Type == DataType.Json && ((TextColumn)values)[row].SequenceEqual(Token(value)),
    };

    private ReadOnlySpan<byte> Token(Cell cell) => cell.Kind switch
    {
        CellKind.Null => "null"u8,
        CellKind.String or CellKind.JsonEscapes => buffer.AsSpan(cell.Start - 1, cell.Length + 2),
        _ => buffer.AsSpan(cell.Start, cell.Length),
    };
}
