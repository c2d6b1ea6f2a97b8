"""A version's JSON in a fraction of the space: deflated against the words that every version shares."""

import json
import zlib

from soildb.errors import SoilDBError

# Part of the format: stored versions cannot be read without exactly these bytes.
_COMMON_TEXT = (
    b'"too few soils to bound the scope: at least the usual scatter"bounds this scope\'s curves"'
    b'"these tests hardly constrain it, so it is held where they are fitted best""at-bound"'
    b'"the data push it against its limit""the wider scope does not determine it"'
    b'"these tests cannot tell its effect from the other coefficients\' and the scatter"'
    b'"relative_density_pct":["plasticity_index_pct":["frequency_hz":["cycles":["ocr":["kc":["fines_pct":['
    b'"d50_mm":["preparation_factor":["void_ratio":["gmax_mpa":{"dmin_pct":{"damping_pct":{"ln gmax_mpa"'
    b'"basis":{"values":{"priors":{},"band":null}"public-sands""published""same_tests":true}'
    b'"left_out":null,"rmse":null,"note":"too few to tell (leaving some out needs 5 soils, and it has '
    b'"errors_from":"the scatter handed down","nominal scatter between soils""kumar-gmax"'
    b'"darendeli2001-damping","yardstick_rmse":"gamma_ref_pct":{"rmse_of":"ln gamma_ref_pct",'
    b'{"model":"anbazhagan2025-gamma-ref","class":"all","region":null,"version":1,'
    b'"parameters":{"a":{"value":0.'
    b',"stderr":null,"status":"held","note":"these tests do not vary in what it depends on",'
    b'"local_share":0.0},'
    b',"stderr":0.0,"status":"fitted","note":null,"local_share":0.}},"n_tests":,"n_soils":,"n_sources":,'
    b'"rmse":0.0,"r2":0.9,"rmse_of":"g_over_gmax","synthetic":false,"approved":false,"parent":{"model":"'
    b'","class":"sand","region":null,"version":1},"local_share":0.,"evidence":{"left_out":"sources","n_groups":'
    b',"n_points":,"rmse":0.0,"half_width":0.,"published_rmse":0.,"yardstick":"darendeli2001-modulus",'
    b'"yardstick_rmse":0.0,"published_half_width":,"second_yardstick":"rollins2020-modulus",'
    b'"second_yardstick_rmse":0.0},"band":{"half_width":0.,"basis":"errors on  left-out sources '
    b"of version 1 of "
    b'class all left-out soils, with those of the set that it leans on"},'
    b'"ranges":{"cu":[],"mean_stress_kpa":[],'
    b'"shear_strain_pct":[]},"fine_share":0.0,"outliers":[],"regressions":{"curvature":{"pooled":true,"n":,'
    b'"rmse":0.,"r2":0.,"rmse_of":"ln curvature","errors_from":"sources","free":["curvature"],"covariance":[['
    b']],"hands_down":{"covariance":[[]],"scatter":{"point":0.0,"between":[[0.00]]},"may_move":["a","b","c"]}}},'
    b'"basis":null,"revision":,"digest":"","settings":{"representative_cycle":1,"max_pore_pressure_ratio":0.3,'
    b'"small_strain_limit_pct":0.001,"equivalent_radius_ratio":0.79,"fitting_method":2},"code_version":"2.0.0",'
    b'"credit":null,"notes":[],"flaw":null,"stale":null}'
)


def pack(body: object) -> bytes:
    deflater = zlib.compressobj(level=6, zdict=_COMMON_TEXT)
    return deflater.compress(json.dumps(body, separators=(",", ":")).encode()) + deflater.flush()


def unpack(packed: bytes) -> object:
    try:
        return json.loads(zlib.decompressobj(zdict=_COMMON_TEXT).decompress(packed))
    except (zlib.error, ValueError):
        raise SoilDBError("A stored version is damaged. Restore the database from a backup.") from None
