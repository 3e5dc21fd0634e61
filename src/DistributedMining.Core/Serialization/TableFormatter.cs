using DistributedMining.Core.Tables;
using MessagePack;
using MessagePack.Formatters;

namespace DistributedMining.Core.Serialization;

/// <summary>For a value that is written and read beside a store, where a table's pieces can be found by their keys.</summary>
internal sealed class OptionsWithPieces(MessagePackSerializerOptions others, PieceReader reader) : MessagePackSerializerOptions(others)
{
    public PieceReader Reader => reader;
}

/// <summary>Writes a table's pieces as their keys under <see cref="OptionsWithPieces"/>, and otherwise lists every segment.</summary>
internal sealed class TableFormatter : IMessagePackFormatter<StoredTable?>
{
    private readonly FieldFormatter<StoredTable?> fields = new();

    public void Serialize(ref MessagePackWriter writer, StoredTable? value, MessagePackSerializerOptions options) => fields.Serialize(
        ref writer, value is { Pieces.Length: > 0 } && options is not OptionsWithPieces ? value.Relisted([], value.Files) : value, options);

    public StoredTable? Deserialize(ref MessagePackReader reader, MessagePackSerializerOptions options)
    {
        StoredTable? table = fields.Deserialize(ref reader, options);
        table?.ReadPieces = (options as OptionsWithPieces)?.Reader;
        return table;
    }
}
