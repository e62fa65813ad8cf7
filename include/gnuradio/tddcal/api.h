// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/attributes.h>

#ifdef gnuradio_tddcal_EXPORTS
#define TDDCAL_API __GR_ATTR_EXPORT
#else
#define TDDCAL_API __GR_ATTR_IMPORT
#endif
