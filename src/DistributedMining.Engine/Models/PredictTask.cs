using DistributedMining.Core.Tables;
using DistributedMining.Engine.Datasets;
using DistributedMining.Engine.Features;
using DistributedMining.Engine.Tasks;

namespace DistributedMining.Engine.Models;

/// <summary>Stores a shard's rows with a model's columns added.</summary>
internal sealed record PredictTask(IPredictor Predictor, OutputShape Shape) : IShardTask<Shard, SegmentFile?>
{
    public SegmentFile? Run(Shard input, TaskContext context)
    {
        var rows = new TaskRows(context, input);
        return Shape.Write(context, rows.Stored, null, Predictor.Predict(rows));
    }
}
